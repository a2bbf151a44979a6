"""The one state machine: who has the aircraft, and what it is to do."""

from __future__ import annotations

import math
from collections.abc import Sequence

from esd_planner.guidance.supervisor.checks import PRE_ARM
from esd_planner.guidance.supervisor.commands import CommandSequence, setpoint_mode
from esd_planner.guidance.supervisor.transitions import (
    NEARLY_UP_M,
    REBOOTED,
    SPENT,
    Conditions,
    Transition,
    WayHome,
    next_transition,
)
from esd_planner.guidance.targeting.target import Target, TargetStatus
from esd_planner.model.checks import Finding, Verdict, listed
from esd_planner.model.decision import BatteryState, Reply
from esd_planner.model.observations import FlightState
from esd_planner.model.settings import Settings
from esd_planner.model.states import FLYING, LEAVING, NOT_OURS, SERVING, State
from esd_planner.model.vehicle import Command, Firmware, Memory, Mode, VehicleStatus

_NO_BATTERY = BatteryState()
_RETURN_CALLED = State.RETURNING, "return was called"
_SPENT = State.RETURNING, SPENT
_CANNOT_FLY = {
    WayHome.BLIND: "we have no position to fly by",
    WayHome.TOO_HIGH: "home is higher than we may fly",
    WayHome.IGNORED: "our setpoints are ignored",
}
_PATIENCE_S = 10.0
_FAILSAFE_SHOWS_S = 3.5
"""The longest safe COM_OF_LOSS_T, a heartbeat's period, and a little."""


class Supervisor:
    """Applies the transitions, and remembers what they need to know of the past."""

    def __init__(self, auto_start: bool) -> None:
        self.state = State.WAITING
        self.reason = ""
        """One line on why it is in that state, or what it waits for."""
        self.ending: tuple[State, str] | None = None
        """How we are to end this flight, and why. It outlasts an outage, but not a takeover."""
        self.needs_pilot = False
        """Whether the control centre waits for a pilot to take off and hand over."""
        self.failures: tuple[Finding, ...] = ()
        """The checks that keep us from taking the aircraft."""
        self.doubt = ""
        """Why auto_start waits, though a start by the operator need not."""
        self._why = ""
        self._failed_start = ""
        self._barred_by = ""
        self._in_flight = self._have_flown = self._was_taken_over = False
        self._lifted_by_others = False
        self._spent = self._is_spare = self._on_call = self._fetched = False
        self._status = VehicleStatus()
        self._may_arm = self._auto_start_due = auto_start
        self._told_to_start = self._told_to_hold = self._told_to_return = False
        self._returns_called = 0
        self._outage = True
        """Whether it is a gap in our own stream that has cost us the aircraft."""
        self._commands: CommandSequence | None = None
        self._stream_stopped = self._failsafe_may_come = False
        self._unfed_since_s = self._able_s = math.inf
        self._had_target_s = 0.0
        self._on_duty_s: float | None = None

    def start(self) -> Reply:
        """Take the aircraft, or go on after a hold."""
        status = self._status
        if self.state in (State.STARTING, *FLYING):
            self._told_to_hold = False
            self._call_off_return()
            return Reply(True, "going on" if self.state is State.PAUSED else "already started")
        if status.waiting_for:
            return Reply(False, f"waiting for {status.waiting_for}")
        if self._spent and self.state in LEAVING and status.airborne:
            return Reply(False, "the battery is spent; set battery_action to warn to fly on")
        if self._is_spare and self._may_arm and not (self._spent or self.failures):
            self._auto_start_due = self._on_call = True
            self._told_to_hold, self._failed_start = False, ""
            return Reply(True, "it will take off when the control centre calls")
        if self._barred_by:
            return Reply(False, self._barred_by)
        self._told_to_start, self._told_to_hold = True, False
        self._call_off_return()
        return Reply(True, "starting")

    def hold(self) -> Reply:
        """Brake and stay until `start`. It also forestalls auto_start and the pilot's switch."""
        if self.homeward:
            return Reply(False, "the aircraft is flying home; call start, or select another mode")
        if self.state in LEAVING:
            return Reply(False, f"the autopilot is {self.state.value}; call start to take it back")
        self._told_to_hold, self._told_to_start = True, False
        self._call_off_return()
        if self.state in FLYING:
            return Reply(True, "holding until start is called")
        return Reply(True, "we are not flying the aircraft, and will not move it until start")

    def return_home(self) -> Reply:
        """Fly home and land. A second call selects the autopilot's RTL."""
        status = self._status
        if self.state in LEAVING and not self.homeward:
            return Reply(self.state is State.RETURNING, f"already {self.state.value}")
        if not status.link_up:
            return Reply(False, "the autopilot is silent")
        if not status.airborne:
            return Reply(False, "the aircraft is on the ground")
        if status.mode not in (Mode.OURS, Mode.HOLD):
            return Reply(False, f"the aircraft is in {status.mode_name}, which we never override")
        self._returns_called += 1
        self._told_to_return, self._told_to_hold = True, False
        self._told_to_start, self.ending = self.state in NOT_OURS, _RETURN_CALLED
        if self._returns_called > 1:
            return Reply(True, "returning by RTL, which avoids nothing")
        return Reply(True, "returning; a second call selects RTL")

    def recall(self, memory: Memory) -> None:
        """Go on with what an earlier process was told."""
        self._told_to_hold |= memory.paused
        self._have_flown, self._was_taken_over = memory.ours, memory.taken_over
        self._lifted_by_others = memory.lifted_by_others
        self._outage &= not memory.taken_over
        self._stream_stopped |= memory.taken_over
        if memory.auto_start_used and self._auto_start_due and not self._on_call:
            self._auto_start_due = False
            self._failed_start = "auto_start has had its one use, so call start; "
        self._on_duty_s = 0.0 if memory.has_served else None
        endings = {state.value: (state, memory.why) for state in LEAVING}
        self.ending = self.ending or endings.get(memory.ending)

    def update(
        self,
        now_s: float,
        status: VehicleStatus,
        target: Target,
        settings: Settings,
        *,
        height_m: float,
        in_the_way: str,
        battery: BatteryState = _NO_BATTERY,
        checks: Sequence[Finding] = (),
        way_home: WayHome = WayHome.OPEN,
        carried_off: bool = False,
        fed: bool = True,
    ) -> list[str]:
        """Follow the rules until none applies. Return a line for each change worth telling.

        `height_m` is the height to fly at. `in_the_way` names a UAV too near for a take-off.
        `fed` is whether the last step had a setpoint.
        """
        self._doubt_offboard(now_s, status, fed=fed)
        before, self._status = self._status, status
        self._spent = battery.spent and settings.battery_action == "return"
        centralized = settings.control == "centralized"
        self._is_spare = centralized and not status.armed and target.outlook is TargetStatus.NONE
        self._follow_flight()
        self._follow_outage(fed=fed)
        defers = self._defers_return(now_s)
        self._barred_by = self._bar(target, settings, checks, in_the_way)
        self._consider_auto_start(target)
        if self._commands and status.link_up and not self._may_be_a_click:
            self._commands.follow(now_s, status)
        # Under a control centre, another aircraft has the duty by now.
        reprieved = battery.reprieved and self.ending == _SPENT and not centralized
        rebooted = status.boots != before.boots
        mode_was_left = status.mode_exits != before.mode_exits
        # A reboot shows only with the first new position, and by then we may have let go.
        news = [REBOOTED] if rebooted and self.state in NOT_OURS else []
        began_in, changes, handed_over = self.state, [], False
        for _ in State:  # No chain of transitions is longer than this.
            self._note_times(now_s)
            conditions = Conditions(
                status=status,
                target=target,
                settings=settings,
                rebooted=rebooted,
                mode_was_left=mode_was_left,
                switch_works=self._may_stream
                if status.firmware is Firmware.PX4
                else not self._lifted_by_others,
                told_to_start=self._told_to_start and not defers,
                told_to_hold=self._told_to_hold,
                told_to_return=self._told_to_return,
                ending=self.ending[0] if self.ending else None,
                why_ending=self.ending[1] if self.ending else "",
                needs_rtl="" if defers else self._needs_rtl(way_home),
                steers=self.state in FLYING or self.homeward,
                is_ours=self._is_ours,
                barred_by=self._barred_by,
                was_taken_over=self._was_taken_over,
                carried_off=carried_off,
                errand_done=bool(self._commands and self._commands.done),
                errand_failure=self._commands.failure if self._commands else "",
                high_enough=status.height_m >= height_m - NEARLY_UP_M,
                without_target_s=now_s - self._had_target_s,
                idle_after_duty_s=0.0 if self._on_duty_s is None else now_s - self._on_duty_s,
                battery_spent=self._spent,
                reprieved=reprieved,
                way_home=way_home,
                on_call=self._on_call,
            )
            if (rule := next_transition(self.state, conditions)) is None:
                break
            if self.state is State.YIELDED and began_in is not State.YIELDED:
                changes.append(f"{self.state.value}: {self._why}")
            self._why = rule.why(conditions) if rule.why else rule.when
            self._enter(rule, now_s, rebooted)
            handed_over |= rule.command is Command.RETURN
            # What happened before this step has now been answered.
            rebooted = mode_was_left = reprieved = self._was_taken_over = False
            way_home = WayHome.OPEN
        self._told_to_start = self._told_to_return = defers
        if self.state is State.YIELDED and status.link_up and not self._pilot_has_it():
            self._stream_stopped = not self._holds_for_us
        called = centralized and target.outlook is TargetStatus.FRESH and not self._spent
        self.needs_pilot = called and self.state is State.READY and not self.starts_itself
        self.reason = self._reason(target)
        if changes or handed_over or self.state is not began_in:
            changes.append(f"{self.state.value}: {self.reason}")
        return news + changes

    def command(self, now_s: float) -> Command | None:
        """What to ask of the autopilot in this step."""
        command = self._commands.command(now_s) if self._commands else None
        self._auto_start_due &= command is not Command.ARM
        return command

    @property
    def homeward(self) -> bool:
        """Whether we fly a return or a landing, and have not yet asked the autopilot to."""
        return self.state in LEAVING and self._commands is None

    @property
    def memory(self) -> Memory:
        """Our part of what a restart would lose."""
        ending, why = (self.ending[0].value, self.ending[1]) if self.ending else ("", "")
        cut_out = self.state is State.YIELDED and self._stream_stopped and not self._outage
        return Memory(
            ending,
            why,
            self._told_to_hold,
            self._on_duty_s is not None,
            auto_start_used=self._may_arm and not self._auto_start_due,
            ours=self._is_ours,
            lifted_by_others=self._lifted_by_others,
            taken_over=cut_out and self._in_flight and not self._is_ours,
        )

    @property
    def starts_itself(self) -> bool:
        """Whether auto_start may still take off."""
        return self._auto_start_due and not self._told_to_hold

    @property
    def flies(self) -> bool:
        """Whether the aircraft follows our path. When it leaves, it does until the mode changes."""
        leaving = self.state in LEAVING and self._status.mode is Mode.OURS
        waits = self._stream_stopped or self._may_be_a_click
        return self.state in FLYING or (leaving and not waits)

    @property
    def stands_by(self) -> bool:
        """Whether PX4 is to hear setpoints, so that it would accept OFFBOARD."""
        status = self._status
        willing = self.state in (*NOT_OURS, State.STARTING)
        able = status.firmware is Firmware.PX4 and not status.waiting_for
        return willing and able and (self._may_stream or self.state is State.STARTING)

    @property
    def _is_ours(self) -> bool:
        """Whether we fly it, or would but for an outage. No check then makes us let go."""
        interrupted = self._have_flown and (self._outage or self._status.left_in_hold)
        return self.state in (State.STARTING, *FLYING) or self.homeward or interrupted

    @property
    def _may_be_a_click(self) -> bool:
        """Whether our mode is only just back after our RTL or Land, as for a "fly here"."""
        return self.state in LEAVING and not self.homeward and self._status.mode_is_new

    @property
    def _may_stream(self) -> bool:
        barred = self.failures and self._status.airborne
        return not (self._stream_stopped or self._failsafe_may_come or barred)

    @property
    def _holds_for_us(self) -> bool:
        """Whether PX4 waits in its failsafe's Hold, after our outage.

        We then only stream again, and PX4 decides: it goes back to OFFBOARD unless the pilot has
        chosen another mode, or another failsafe stands.
        """
        status = self._status
        is_down = not (status.airborne or status.waiting_for)
        waits = status.failsafe and status.mode is Mode.HOLD and not is_down
        return self._outage and status.link_up and waits

    def _follow_flight(self) -> None:
        """Note who began the flight. A hold ends with it."""
        status = self._status
        if self._in_flight and status.link_up and not status.armed:
            self._in_flight = self._have_flown = self._told_to_hold = False
        self._in_flight |= status.airborne
        self._have_flown |= self.state in (State.STARTING, *FLYING)
        # A ground station takes off in GUIDED, which is no hand-over.
        lifts = status.armed and not (status.airborne or status.waiting_for)
        self._lifted_by_others |= lifts and status.firmware is Firmware.ARDUPILOT
        self._lifted_by_others &= status.mode is Mode.OURS and not self._is_ours

    def _follow_outage(self, *, fed: bool) -> None:
        """Forget an outage, and a return, once somebody else has the aircraft."""
        status = self._status
        # A pilot may hand over unseen, to a stream that then has a gap.
        self._outage |= self.state is State.YIELDED and not (status.link_up or self._stream_stopped)
        if not status.link_up or self.state is State.STARTING or self._told_to_return:
            return
        ours = status.armed and status.mode is Mode.OURS
        self._outage = self._holds_for_us or (self._outage and ours and not (self.flies and fed))
        if not (ours or self._outage or status.left_in_hold):
            self._call_off_return()
        # In the Hold that we selected as we stopped, the aircraft would hover until it is empty.
        due = status.left_in_hold and (self.ending or self._spent) and not status.waiting_for
        if due and not self._fetched:
            self._told_to_start = self._fetched = True
            self._told_to_hold = False

    def _call_off_return(self) -> None:
        self.ending, self._returns_called, self._told_to_return = None, 0, False
        self._on_duty_s = None

    def _defers_return(self, now_s: float) -> bool:
        """Whether a call to return waits until we can fly it, as just after a restart."""
        status = self._status
        self._able_s = min(self._able_s, now_s) if status.waiting_for else now_s
        if not (self._told_to_return and self.state in NOT_OURS):
            return False
        if status.link_up and status.mode not in (Mode.OURS, Mode.HOLD):
            self._told_to_start = False
            self._call_off_return()
        return self._returns_called == 1 and 0.0 < now_s - self._able_s < _PATIENCE_S

    def _needs_rtl(self, way_home: WayHome) -> str:
        if self._told_to_return and self._returns_called > 1:
            return "return was called a second time"
        if self._told_to_return and self.state in NOT_OURS and self._status.waiting_for:
            return f"we are waiting for {self._status.waiting_for}"
        if self._told_to_return and self.state in NOT_OURS and self._barred_by:
            return "a check fails"
        return _CANNOT_FLY.get(way_home, "")

    def _doubt_offboard(self, now_s: float, status: VehicleStatus, *, fed: bool) -> None:
        """In OFFBOARD without our stream, as after a restart, PX4 is about to fail safe."""
        offboard = status.firmware is Firmware.PX4 and status.armed and status.mode is Mode.OURS
        unfed = offboard and status.link_up and not (fed and (self.flies or self.stands_by))
        self._outage |= unfed and not self._stream_stopped
        self._unfed_since_s = min(self._unfed_since_s, now_s) if unfed else math.inf
        self._failsafe_may_come = unfed and now_s - self._unfed_since_s < _FAILSAFE_SHOWS_S

    def _pilot_has_it(self) -> bool:
        """In any other case PX4 may still intend OFFBOARD, and setpoints would bring it back."""
        status = self._status
        return not status.failsafe and status.mode in (Mode.MANUAL, Mode.HOLD)

    def _enter(self, rule: Transition, now_s: float, rebooted: bool) -> None:
        status, left, state, flew = self._status, self.state, rule.to, self.flies
        handed_over = left in LEAVING and not self.homeward
        self.state, self._commands = state, None
        self._outage |= state is State.LINK_LOST
        if left is State.STARTING:
            # A start that a guard has called off before the arming leaves auto_start its one use.
            self._auto_start_due &= state is State.WAITING
            failed = state in (State.YIELDED, State.WAITING) and not self._auto_start_due
            self._failed_start = f"{self._why}; " if failed else ""
        if state is State.STARTING:
            self._commands = CommandSequence.to_start(now_s, status)
            self._told_to_start = self._stream_stopped = self._on_call = False
        elif state in LEAVING:
            self._commands = rule.command and CommandSequence((rule.command,), now_s, status)
            self._told_to_return = self._told_to_start = False
            self._stream_stopped, self.ending = not flew, self.ending or (state, self._why)
        elif state is State.PAUSED:
            self._told_to_hold = True
            self._call_off_return()
        elif state is State.WAITING:
            self._stream_stopped = False
        elif state is State.LINK_LOST or rebooted or (state is State.YIELDED and handed_over):
            self._stream_stopped = True
        if state is State.TAKING_OFF and left in LEAVING:
            self._call_off_return()

    def _note_times(self, now_s: float) -> None:
        if self.state not in (State.HOLDING, State.FAULT):
            self._had_target_s = now_s
        interrupted = self.state not in SERVING and self._on_duty_s is not None
        if self.state is State.TRACKING or interrupted:
            self._on_duty_s = now_s

    def _bar(self, target: Target, settings: Settings, checks: Sequence[Finding], uav: str) -> str:
        """Why we must not take the aircraft, whoever asks; empty if we may, or have it already."""
        status = self._status
        # PX4's verdict is on its present mode, which a start changes. It then judges for itself.
        waived = PRE_ARM if self.state is State.STARTING else ""
        failed = [each for each in checks if each.verdict is Verdict.FAIL and each.name != waived]
        resumes = status.airborne and self._is_ours
        self.failures = () if status.waiting_for or resumes else tuple(failed)
        if status.airborne:
            return listed(self.failures)
        if status.waiting_for:
            return f"waiting for {status.waiting_for}"
        if not (status.armed or self._may_arm):
            return "the aircraft is disarmed, and without auto_start we never arm it"
        if failed:
            return listed(failed)
        stays_down = settings.idle_action == "return" or settings.control == "centralized"
        if target.outlook is not TargetStatus.FRESH and (
            stays_down or target.outlook is not TargetStatus.NONE
        ):
            return target.reason
        return uav and f"waiting for {uav} to leave the take-off spot"

    def _consider_auto_start(self, target: Target) -> None:
        """Start if auto_start is due and all is well."""
        if self._status.airborne:
            # It never takes an aircraft that someone else flies.
            self._auto_start_due = self._on_call = False
        self.doubt = ""
        if not (self.starts_itself and self.state is State.READY) or self._barred_by:
            return
        corners = target.plan.area.corners if target.plan and not self._on_call else ()
        if unsure := [each.uav for each in corners if each.flight_state is FlightState.UNKNOWN]:
            self.doubt = (
                "we cannot tell whether the mesh flies; call start, or publish the flight state "
                f"of {', '.join(unsure)}"
            )
        self._told_to_start |= not self.doubt

    def _reason(self, target: Target) -> str:
        status, state = self._status, self.state
        mode = setpoint_mode(status)
        if state is State.WAITING:
            return f"waiting for {status.waiting_for}" if status.waiting_for else target.reason
        if state is State.READY and self._auto_start_due:
            if self._told_to_hold:
                return "hold was called; waiting for start"
            return self._barred_by or self.doubt or "auto_start will now take off"
        if state in NOT_OURS and self.failures and (state is State.READY or status.airborne):
            first = f"{self._why}; " if state is State.YIELDED else ""
            return first + listed(self.failures)
        if state is State.READY and self._lifted_by_others:
            return f"a ground station has taken off in {mode}; call start, or select that mode anew"
        if state is State.READY:
            first = "switch" if status.airborne else "take off and switch"
            if self.needs_pilot:
                return f"{self._failed_start}the control centre calls: {first} to {mode} now"
            return f"{self._failed_start}waiting for the pilot to {first} to {mode}"
        if state is State.YIELDED and self._holds_for_us:
            return f"{self._why}; we stream again, and go on if no other failsafe stands"
        if state is State.YIELDED:
            by_switch = self.stands_by or status.firmware is Firmware.ARDUPILOT
            return f"{self._why}; {f'select {mode} or ' if by_switch else ''}call start to resume"
        if state is State.TAKING_OFF:
            return "climbing to the flight altitude"
        return target.reason if state in SERVING else self._why
