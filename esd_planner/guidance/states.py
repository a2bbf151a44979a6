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
