"""What a rule may find in a trace."""

from enum import Enum
from typing import NamedTuple


class Cause(Enum):
    """Why the node could not keep a promise."""

    OTHERS = "the pilot or a failsafe had the aircraft"
    TAKE_OFF = "the first 3 m of a take-off"
    OUTAGE = "the link or the node was down"
    POSITION = "our own position was invalid, wrong or late"
    GALE = "the wind was faster than the airframe"
    HOME_MOVED = "a user moved home"
    UNHEARD = "the UAV was not truthfully heard"
    NO_ESCAPE = "the UAV was heard, but there was no escape"
    MARGINS = "the margins of zones, the mesh or a doubtful UAV barred the way"
    HELD_UP = "faults or other UAVs held the aircraft up"
    MISLED = "the node restarted on a wrong charge"


class Breach(NamedTuple):
    time_s: float
    what: str


class Excuse(NamedTuple):
    """A promise was broken, but within the limits that its cause allows."""

    cause: Cause
    time_s: float
    lasted_s: float
    depth: float
    unit: str = "m"


class Case(NamedTuple):
    """How often a rule had something to judge."""

    what: str
    times: int = 1


class Margin(NamedTuple):
    """Outside min_separation, at the closest approach that needed no excuse."""

    least_m: float


class Open(NamedTuple):
    """The trace ends before a duty is done or overdue. It is worth judging again after `wait_s`."""

    wait_s: float = 3.0
