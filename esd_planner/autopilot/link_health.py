"""Whether we hear the autopilot, and whether it hears us."""

from __future__ import annotations

from esd_planner.autopilot.commands import ModePoll
from esd_planner.model.vehicle import LinkFault

GAP_S = 0.85
"""After a longer gap in the setpoints, PX4 may have failed safe. It can be set to wait 0.9 s."""
HEARTBEAT_LASTS_S = 3.5
_SILENCE_S = 0.7
"""The link is down after this. PX4's failsafe needs 1 s, so the stream has ended before it."""
_FROZEN_S = 0.3
"""The link's thread runs ten times in this, unless our whole process stands still."""


class LinkHealth:
    """After an outage the link is up again only once a heartbeat and telemetry have both come."""

    def __init__(self, poll: ModePoll, now_s: float) -> None:
        self.has_heartbeat = self.has_telemetry = False
        self.unheard = False
        """Whether the poll's requests go unanswered."""
        self.heard_s = now_s
        """When its last message came."""
        self._poll = poll
        self._heartbeat_s = self._watched_s = now_s
        self._froze = False
        """Whether the link is down only because we have stood still."""

    @property
    def is_up(self) -> bool:
        """Whether both directions work."""
        is_heard = not (self.unheard or self._poll.in_doubt)
        return self.has_heartbeat and self.has_telemetry and is_heard

    def hear_heartbeat(self, now_s: float) -> None:
        """Take the time of one."""
        self._heartbeat_s, self.has_heartbeat, self._froze = now_s, True, False

    def fault(self, now_s: float) -> LinkFault | None:
        """What to blame the link for."""
        if self._froze:
            return None
        if self.unheard and now_s - self.heard_s < _FROZEN_S:
            return LinkFault.UNHEARD
        return LinkFault.NO_HEARTBEAT if self.unheard or not self.has_heartbeat else None

    def finds_outage(self, now_s: float) -> bool:
        """Call it at every turn: a long time between two calls means that we have stood still."""
        frozen_s, self._watched_s = now_s - self._watched_s, now_s
        if _FROZEN_S < frozen_s <= GAP_S:
            # What it has sent meanwhile is still unread, and it had nothing to answer.
            self.heard_s += frozen_s
        if frozen_s > _FROZEN_S:
            self._poll.allow(frozen_s, doubt=frozen_s > GAP_S)
        self._froze |= frozen_s > GAP_S and self.has_heartbeat
        self._froze &= now_s - self.heard_s - frozen_s <= _SILENCE_S
        silent = now_s - self.heard_s > _SILENCE_S
        mode_unknown = self.has_heartbeat and now_s - self._heartbeat_s > HEARTBEAT_LASTS_S
        was_unheard, self.unheard = self.unheard, self._poll.unanswered_s(now_s) > _SILENCE_S
        if outage := silent or mode_unknown or (self.unheard and not was_unheard):
            self.has_heartbeat = self.has_telemetry = False
        return outage
