"""The one state machine: it takes the operator's calls, and applies the table of transitions."""

from __future__ import annotations

import math
from collections.abc import Sequence

from esd_planner.guidance.supervisor.conditions import Conditions, Inputs
from esd_planner.guidance.supervisor.custody import Custody
from esd_planner.guidance.supervisor.intent import Change, Intent
from esd_planner.guidance.supervisor.transitions import next_transition
from esd_planner.guidance.targeting.target import Target, TargetStatus
from esd_planner.model.catalogue import (
    CheckNotice,
    ControlNotice,
    HomewardNotice,
    LinkNotice,
    Plain,
    joined,
    news,
)
from esd_planner.model.decision import Reply
from esd_planner.model.notices import Notice
from esd_planner.model.observations import FlightState
from esd_planner.model.settings import Action, Control
from esd_planner.model.states import FLYING, LEAVING, NOT_OURS, SERVING, State
from esd_planner.model.vehicle import Command, Memory, Mode

_PATIENCE_S = 10.0
"""For which a call to return waits until we can fly it."""


class Supervisor:
    """Says who has the aircraft, and what it is to do."""

    def __init__(self, auto_start: bool) -> None:
        self.custody = Custody()
        self.intent = Intent(auto_start_due=auto_start)
        self.reason = self._why = LinkNotice.NO_HEARTBEAT()
        """Why it is in that state, or what it waits for."""
        self.failures: Sequence[Notice] = ()
        """The checks that keep us from taking the aircraft."""
        self.doubt: Notice | None = None
        """Why auto_start waits, though a start by the operator need not."""
        self.needs_pilot = False
        """Whether the control centre waits for a pilot to take off and hand over."""
        self._may_arm = auto_start
        self._barred_by: Notice | None = None
        self._spent = self._is_spare = self._was_taken_over = self._fetched = False
        self._able_s, self._had_target_s = math.inf, 0.0

    @property
    def state(self) -> State:
        """The present one."""
        return self.custody.state

    @property
    def stands_by(self) -> bool:
        """Whether the autopilot is to hear setpoints, so that it would accept our mode."""
        return self.custody.stands_by(barred=bool(self.failures))

    def start(self) -> Reply:
        """Take the aircraft, or go on after a hold."""
        status, intent = self.custody.status, self.intent
        if self.state in (State.STARTING, *FLYING):
            intent.hold = False
            intent.call_off_return()
            return Reply(True, "going on" if self.state is State.PAUSED else "already started")
        if status.waiting_for:
            return Reply(False, status.waiting_for)
        if self._spent and self.state in LEAVING and status.airborne:
            return Reply(False, HomewardNotice.NO_RESTART())
        if self._is_spare and self._may_arm and not (self._spent or self.failures):
            intent.auto_start_due = intent.on_call = True
            intent.hold, intent.failed_start = False, None
            return Reply(True, "it will take off when the control centre calls")
        if self._barred_by:
            return Reply(False, self._barred_by)
        intent.start, intent.hold = True, False
        intent.call_off_return()
        return Reply(True, "starting")

    def hold(self) -> Reply:
        """Brake and stay until `start`. It also forestalls auto_start and the pilot's switch."""
        if self.custody.homeward:
            return Reply(False, ControlNotice.HOMEWARD())
        if self.state in LEAVING:
            return Reply(False, ControlNotice.HANDED_OVER(state=self.state.value))
        self.intent.hold, self.intent.start = True, False
        self.intent.call_off_return()
        if self.state in FLYING:
            return Reply(True, "holding until start is called")
        return Reply(True, "we are not flying the aircraft, and will not move it until start")

    def return_home(self) -> Reply:
        """Fly home and land. A second call selects the autopilot's RTL."""
        status, intent = self.custody.status, self.intent
        if self.state in LEAVING and not self.custody.homeward:
            if self.state is State.RETURNING:
                return Reply(True, "already returning")
            return Reply(False, ControlNotice.HANDED_OVER(state=self.state.value))
        if not status.link_up:
            return Reply(False, LinkNotice.SILENT())
        if not status.airborne:
            return Reply(False, ControlNotice.ON_THE_GROUND())
        if status.mode not in (Mode.OURS, Mode.HOLD):
            return Reply(False, ControlNotice.NOT_OUR_MODE(mode=status.mode_name))
        intent.returns_called += 1
        intent.go_home, intent.hold, intent.start = True, False, self.state in NOT_OURS
        intent.ending = Change(State.RETURNING, news("return was called"))
        if intent.returns_called > 1:
            return Reply(True, "returning by RTL, which avoids nothing")
        return Reply(True, "returning; a second call selects RTL")

    @property
    def memory(self) -> Memory:
        """Our part of what a restart would lose."""
        intent, custody = self.intent, self.custody
        return Memory(
            intent.ending.to.value if intent.ending else "",
            str(intent.ending.why) if intent.ending else "",
            paused=intent.hold,
            has_served=intent.on_duty_s is not None,
            auto_start_used=self._may_arm and not intent.auto_start_due,
            ours=custody.is_ours,
            lifted_by_others=custody.lifted_by_others,
            taken_over=custody.is_taken_over,
        )

    def recall(self, memory: Memory) -> None:
        """Go on with what an earlier process was told."""
        intent, self._was_taken_over = self.intent, memory.taken_over
        self.custody.recall(memory)
        intent.hold |= memory.paused
        intent.on_duty_s = 0.0 if memory.has_served else None
        if memory.auto_start_used and intent.auto_start_due and not intent.on_call:
            intent.auto_start_due, intent.failed_start = False, ControlNotice.AUTO_START_USED()
        endings = {state.value: Change(state, news(memory.why)) for state in LEAVING}
        intent.ending = intent.ending or endings.get(memory.ending)

    def update(self, given: Inputs) -> list[Notice]:
        """Follow the rules until none applies. Return each change that is worth telling."""
        custody, status, before = self.custody, given.status, self.custody.status
        centralized = given.settings.control is Control.CENTRALIZED
        self._spent = given.battery.spent and given.settings.battery_action is Action.RETURN
        idles = given.target.status is TargetStatus.NONE
        self._is_spare = centralized and idles and not status.armed
        self._follow(given)
        defers = self._defers_return(given.now_s)
        self._barred_by = self._bar(given)
        self._consider_auto_start(given.target)
        if custody.commands and status.link_up and not custody.may_be_a_click:
            custody.commands.follow(given.now_s, status)
        now = Conditions(
            given,
            custody,
            self.intent,
            rebooted=status.boots != before.boots,
            mode_was_left=status.mode_exits != before.mode_exits,
            was_taken_over=self._was_taken_over,
            # Under a control centre, another aircraft has the duty by now.
            reprieved=given.battery.reprieved and not centralized,
            way_home=given.way_home,
            spent=self._spent,
            defers=defers,
            failed_check=bool(self.failures),
            barred_by=self._barred_by,
        )
        # A reboot shows only with the first new position, and by then we may have let go.
        told = [LinkNotice.REBOOTED()] if now.rebooted and self.state in NOT_OURS else []
        changes, has_changed = self._apply_rules(now)
        self.intent.start = self.intent.go_home = defers
        custody.heed_others()
        called = centralized and given.target.status is TargetStatus.FRESH and not self._spent
        self.needs_pilot = called and self.state is State.READY and not self.intent.starts_itself
        self.reason = self._reason(given.target)
        if has_changed:
            changes.append(Plain.STATE(state=self.state.value, reason=self.reason))
        return told + changes

    def command(self, now_s: float) -> Command | None:
        """What to ask of the autopilot in this step."""
        command = self.custody.commands.command(now_s) if self.custody.commands else None
        self.intent.auto_start_due &= command is not Command.ARM
        return command

    def _apply_rules(self, now: Conditions) -> tuple[list[Notice], bool]:
        """Return each takeover that has come and gone, and whether anything has changed."""
        began_in, passed, handed_over = self.state, [], False
        for _ in State:  # No chain of transitions is longer than this.
            self._note_times(now.given.now_s)
            now.without_target_s = now.given.now_s - self._had_target_s
            if (rule := next_transition(self.state, now)) is None:
                break
            if self.state is State.YIELDED and began_in is not State.YIELDED:
                passed.append(Plain.STATE(state=self.state.value, reason=self._why))
            self._why = rule.take(now)
            handed_over |= rule.command is Command.RETURN
            now.settle()
            self._was_taken_over = False
        return passed, bool(passed) or handed_over or self.state is not began_in

    def _follow(self, given: Inputs) -> None:
        """A hold ends with the flight, and a return once somebody else has the aircraft."""
        custody, intent, status = self.custody, self.intent, given.status
        streamed = given.fed and (custody.flies or self.stands_by)
        if custody.follow(given.now_s, status, fed=streamed):
            intent.hold = False
        if not status.link_up or self.state is State.STARTING or intent.go_home:
            return
        if custody.review_outage(fed=given.fed):
            intent.call_off_return()
        # In the Hold that we selected as we stopped, the aircraft would hover until it is empty.
        due = status.left_in_hold and (intent.ending or self._spent) and not status.waiting_for
        if due and not self._fetched:
            intent.start = self._fetched = True
            intent.hold = False

    def _defers_return(self, now_s: float) -> bool:
        """Whether a call to return waits until we can fly it, as just after a restart."""
        status, intent = self.custody.status, self.intent
        self._able_s = min(self._able_s, now_s) if status.waiting_for else now_s
        if not (intent.go_home and self.state in NOT_OURS):
            return False
        if status.link_up and status.mode not in (Mode.OURS, Mode.HOLD):
            intent.start = False
            intent.call_off_return()
        return intent.returns_called == 1 and 0.0 < now_s - self._able_s < _PATIENCE_S

    def _note_times(self, now_s: float) -> None:
        if self.state not in (State.HOLDING, State.FAULT):
            self._had_target_s = now_s
        interrupted = self.state not in SERVING and self.intent.on_duty_s is not None
        if self.state is State.TRACKING or interrupted:
            self.intent.on_duty_s = now_s

    def _bar(self, given: Inputs) -> Notice | None:
        """Why we must not take the aircraft, whoever asks. None if we may, or have it already."""
        status, target, settings = given.status, given.target, given.settings
        waived = CheckNotice.PRE_ARM if self.custody.waives_pre_arm else None
        resumes = status.airborne and self.custody.is_ours
        counted = () if status.waiting_for or resumes else given.failures
        self.failures = [each for each in counted if each.kind is not waived]
        failed = joined(*self.failures) if self.failures else None
        if status.airborne:
            return failed
        if status.waiting_for:
            return status.waiting_for
        if not (status.armed or self._may_arm):
            return ControlNotice.DISARMED()
        if failed:
            return failed
        waits = settings.idle_action is Action.WAIT and settings.control is Control.DISTRIBUTED
        may_wait_aloft = waits and target.status is TargetStatus.NONE
        if target.status is not TargetStatus.FRESH and not may_wait_aloft:
            return target.reason
        if given.conflict and settings.traffic_action is Action.GIVE_WAY:
            return ControlNotice.TRAFFIC_FIRST(name=given.conflict)
        return ControlNotice.SPOT_TAKEN(uav=given.in_the_way) if given.in_the_way else None

    def _consider_auto_start(self, target: Target) -> None:
        """Start if auto_start is due and all is well."""
        intent, self.doubt = self.intent, None
        if self.custody.status.airborne:
            # It never takes an aircraft that someone else flies.
            intent.auto_start_due = intent.on_call = False
        if not (intent.starts_itself and self.state is State.READY) or self._barred_by:
            return
        corners = target.plan.area.corners if target.plan and not intent.on_call else ()
        if unsure := [each.uav for each in corners if each.flight_state is FlightState.UNKNOWN]:
            self.doubt = ControlNotice.MESH_UNSURE(uavs=", ".join(unsure))
        intent.start |= not self.doubt

    def _reason(self, target: Target) -> Notice:
        status = self.custody.status
        match self.state:
            case State.WAITING:
                return status.waiting_for or target.reason
            case State.READY:
                return self._ready_for()
            case State.TAKING_OFF:
                return news("climbing to the flight altitude")
            case State.YIELDED if self.failures and status.airborne:
                return joined(self._why, *self.failures)
            case State.YIELDED if self.custody.holds_for_us:
                return ControlNotice.STREAMING_AGAIN(cause=self._why)
            case State.YIELDED:
                by_switch = self.stands_by or not status.habits.stream_selects_mode
                switch = f"select {status.habits.our_mode} or " if by_switch else ""
                return ControlNotice.RESUME(cause=self._why, switch=switch)
        return target.reason if self.state in SERVING else self._why

    def _ready_for(self) -> Notice:
        status, intent = self.custody.status, self.intent
        if intent.auto_start_due and intent.hold:
            return ControlNotice.HELD()
        if intent.auto_start_due:
            return self._barred_by or self.doubt or news("auto_start will now take off")
        if self.failures:
            return joined(*self.failures)
        mode = status.habits.our_mode
        if self.custody.lifted_by_others:
            return ControlNotice.LIFTED(mode=mode)
        action = "switch" if status.airborne else "take off and switch"
        wait = ControlNotice.PILOT(action=action, mode=mode)
        if self.needs_pilot:
            wait = ControlNotice.CALLED(mode=mode)
        return joined(intent.failed_start, wait) if intent.failed_start else wait
