"""The supervisor's states."""

from __future__ import annotations

from enum import Enum


class State(Enum):
    """What the aircraft is doing, as `~/state` publishes it."""

    WAITING = "waiting"
    READY = "ready"
    STARTING = "starting"
    TAKING_OFF = "taking_off"
    TRACKING = "tracking"
    COASTING = "coasting"
    HOLDING = "holding"
    IDLE = "idle"
    PAUSED = "paused"
    FAULT = "fault"
    LINK_LOST = "link_lost"
    RETURNING = "returning"
    LANDING = "landing"
    YIELDED = "yielded"


TRACKING = (State.TRACKING, State.COASTING)
"""The aircraft follows the optimum."""
SERVING = (*TRACKING, State.HOLDING, State.IDLE, State.FAULT)
"""The target alone decides between these."""
FLYING = (State.TAKING_OFF, *SERVING, State.PAUSED)
"""The autopilot is in our mode, and follows our path."""
LEAVING = (State.RETURNING, State.LANDING)
"""We hand the aircraft to one of the autopilot's own modes."""
STANDING_BY = (State.WAITING, State.READY)
"""The aircraft is not yet ours."""
NOT_OURS = (*STANDING_BY, State.YIELDED)
"""Not yet, or no longer."""
