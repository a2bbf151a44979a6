"""Our own autopilot, once it is known which one that is."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from esd_planner.autopilot.clicks import Clicks
from esd_planner.autopilot.commands import Commands, ModePoll
from esd_planner.autopilot.firmware.profile import Profile
from esd_planner.autopilot.firmware.supported import PROFILES
from esd_planner.autopilot.gimbal import GIMBAL_MESSAGES, Gimbal
from esd_planner.autopilot.link_health import GAP_S, HEARTBEAT_LASTS_S, LinkHealth
from esd_planner.autopilot.readings.adsb import Sky
from esd_planner.autopilot.readings.configuration import Configuration
from esd_planner.autopilot.readings.fence_reader import MISSION_MESSAGES
from esd_planner.autopilot.readings.note_file import FlightNote
from esd_planner.autopilot.readings.telemetry import Telemetry
from esd_planner.autopilot.setpoints import SetpointStream, position_target
from esd_planner.autopilot.transport import messages
from esd_planner.model.catalogue import LinkNotice
from esd_planner.model.checks import Setup
from esd_planner.model.notices import Notice, present
from esd_planner.model.vehicle import (
    Command,
    Memory,
    Mode,
    Orders,
    Setpoint,
    VehicleStatus,
)

_CLICKED = 'a ground station\'s "fly here"'
_FAILSAFE_STATES = (
    mavlink.MAV_STATE_CRITICAL,
    mavlink.MAV_STATE_EMERGENCY,
    mavlink.MAV_STATE_FLIGHT_TERMINATION,
)


class Autopilot:
    """Its mode, and all that we say to it."""

    def __init__(
        self, heartbeat: Any, now_s: float, component_id: int, note: FlightNote | None
    ) -> None:
        """`component_id` is ours. `note` is what an earlier process has left."""
        self._component_id = component_id
        self.system_id: int = heartbeat.get_srcSystem()
        self.profile = PROFILES[heartbeat.autopilot]
        self._habits = self.profile.habits
        self.heartbeats = 0
        self.flown = False
        """Whether it has had a command of ours, or has followed our setpoints."""
        self._reported_mode = Mode.OTHER, ""
        self._armed = self._failsafe = False
        self._mode_exits = self._boots = self._resets = 0
        # After an outage on PX4: whether guidance has yet to end its stream, and PX4 its OFFBOARD.
        self._await_stop = self._await_exit = False
        self._memory: Memory | None = None
        self.sky = Sky()
        self._setpoints = SetpointStream()
        self._commands = Commands(self.system_id, self.profile, component_id)
        self._poll = ModePoll(self.system_id, component_id)
        self._health = LinkHealth(self._poll, now_s)
        self._start_boot(note)
        self._take_heartbeat(heartbeat, now_s)

    @property
    def link_up(self) -> bool:
        """Whether we know its present state, and may give it orders."""
        barred = self._await_stop or self._await_exit or self._configuration.other_vehicle
        return self._health.is_up and not barred

    @property
    def in_control(self) -> bool:
        """Whether it follows our setpoints."""
        return self._mode is Mode.OURS and self._armed

    def receive(self, message: Any, now_s: float) -> None:
        """Take one of its messages."""
        self._watch_link(now_s)
        self._health.heard_s = now_s
        match message.get_type():
            case "HEARTBEAT":
                self._take_heartbeat(message, now_s)
            case "PARAM_VALUE":
                self._configuration.parameters.receive(message)
                self._configuration.update_limits(in_control=self.in_control)
            case _ if message.get_msgId() in MISSION_MESSAGES:
                self._configuration.shapes.receive(message)
            case _ if message.get_msgId() in GIMBAL_MESSAGES:
                self._gimbal.receive(message, now_s)
            case "COMMAND_ACK" | "STATUSTEXT":
                self._commands.receive(message, now_s)
                self._poll.receive(message, now_s)
            case "POSITION_TARGET_GLOBAL_INT":
                self._take_destination(message, now_s)
            case "TIMESYNC":
                self.telemetry.receive(message, now_s)
            case _:
                self._take_telemetry(message, now_s)

    def flight_note(self) -> FlightNote | None:
        """What a process that takes over needs to know."""
        note = self.telemetry.home.note(self.telemetry.position.report)
        memory = self._memory or self.telemetry.home.memory
        return note and replace(note, memory=memory, left_in_hold=self._left_in_hold)

    def status(self, now_s: float) -> VehicleStatus:
        """The newest that it has said."""
        self._watch(now_s)
        telemetry, fence = self.telemetry, self._configuration.fence
        motion, fault = telemetry.position.motion(now_s), telemetry.position.fault(now_s)
        setup = self._configuration.setup(fence)
        return VehicleStatus(
            link_up=self.link_up,
            waiting_for=self._waiting_for(fault, has_position=motion is not None),
            link_fault=None if self._configuration.other_vehicle else self._health.fault(now_s),
            firmware=self.profile.FIRMWARE,
            boots=self._boots,
            mode=self._mode,
            mode_name=_CLICKED if self._clicks.stands else self._reported_mode[1],
            mode_is_new=self._habits.shares_our_mode and self._clicks.may_come(now_s),
            mode_exits=self._mode_exits,
            failsafe=self._failsafe,
            stalls=self._setpoints.stalls,
            ready_to_arm=telemetry.ready_to_arm,
            armed=self._armed,
            airborne=self._armed and telemetry.in_flight,
            refusal=self._commands.refusal,
            motion=motion,
            position_fault=fault,
            resets=self._resets,
            height_m=telemetry.height_m,
            climb_m_s=telemetry.climb_m_s,
            heading_rad=telemetry.heading_rad,
            home=telemetry.home.position,
            home_amsl_m=telemetry.home.datum_amsl_m,
            take_off_seen=telemetry.home.take_off_seen,
            geoid_height_m=telemetry.geoid_height_m,
            fence=fence,
            limits=self._configuration.limits,
            pace=telemetry.timesync.pace,
            setup=setup,
            warnings=self._warnings(setup, now_s),
            charge=telemetry.charge(now_s),
            packs=telemetry.packs.fresh(now_s),
            lean_m_s2=telemetry.lean_m_s2(now_s),
            land_mode=self._configuration.land_mode,
            home_height_m=telemetry.home.levels.home_m,
            memory=telemetry.home.memory,
            left_in_hold=self._left_in_hold,
            range_m=telemetry.rangefinders.range_m(now_s),
            terrain=telemetry.terrain.reports,
            traffic=self.sky.reports(telemetry.altimetry(now_s), now_s),
            utc_s=telemetry.utc.at(now_s),
        )

    def identity(self) -> Identity:
        """What it is, and what has been read from it so far."""
        version, rate_hz = self.telemetry.version, self.telemetry.position_rate_hz
        answers = bool(version or self._configuration.parameters.values)
        return Identity(self.profile, self.system_id, version, rate_hz, answers)

    def order(self, orders: Orders, now_s: float) -> None:
        """Take one step's orders. With the link down they are dropped, not kept for later."""
        self._watch(now_s)
        self._memory = orders.memory or self._memory
        if orders.setpoint is None:
            self._await_stop = False
        if not self.link_up:
            return
        if self._habits.has_terrain_database:
            self.telemetry.terrain.ask(orders.terrain_checks)
        aim = orders.camera if self.in_control else None
        self._gimbal.order(aim, now_s, wanted=orders.uses_gimbal, armed=self._armed)
        if orders.command and self._configuration.identified and not self._setpoints.stalled:
            self._commands.send(orders.command, orders.take_off_height_m, now_s)
            self.flown = True
            if orders.command is Command.ENGAGE:
                self._clicks.take_back(now_s)
        if self._clicks.stands:
            return
        self._setpoints.order(orders.setpoint, now_s, in_control=self.in_control)
        self.flown |= self._setpoints.flowing and self.in_control

    def brake(self, now_s: float) -> bool:
        """Stop the aircraft before `release`. True: a heartbeat was asked for, so wait for it."""
        self._watch(now_s)
        self._setpoints.brake()
        if needs_mode := self._setpoints.flowing and self.profile.HOLD_REQUEST is not None:
            self._commands.ask_mode()
        return needs_mode

    def release(self, now_s: float) -> None:
        """Leave the aircraft holding, unless somebody else flies it, and give the gimbal back."""
        self._watch(now_s)
        self._gimbal.interrupt()
        if self.link_up and self.in_control and self._setpoints.flowing:
            self._setpoints.stop()
            self._commands.send_hold()
            self._asked_for_hold = self.profile.HOLD_REQUEST is not None
        else:
            self._setpoints.cut()

    def due(self, now_s: float) -> list[Any]:
        """All that is to be sent to it now, the setpoint first."""
        self._watch(now_s)
        if self._setpoints.stalled and (motion := self.telemetry.position.motion(now_s)):
            self._setpoints.tow(motion.position)
        setpoint = self._setpoints.due(now_s)
        outgoing = self._encode(setpoint) if setpoint else []
        outgoing += self._commands.due() + self.telemetry.terrain.due()
        may_fly = self.in_control or (self._armed and self._setpoints.flowing)
        outgoing += self._poll.due(now_s, wanted=may_fly or self._health.unheard)
        if self._health.has_heartbeat and not self._configuration.other_vehicle:
            outgoing += self.telemetry.due(now_s) + self._configuration.due(now_s)
            outgoing += self._gimbal.due(now_s)
            if self._habits.shares_our_mode:
                outgoing += self._clicks.due(now_s, armed=self._armed)
        return outgoing

    def give_up(self, now_s: float) -> bool:
        """Select RTL if guidance has been away for too long, and say whether this was done."""
        if due := self.link_up and self.in_control and self._setpoints.is_deserted(now_s):
            self._commands.send(Command.RETURN, 0.0, now_s)
        return due

    @property
    def _mode(self) -> Mode:
        return Mode.OTHER if self._clicks.stands else self._reported_mode[0]

    @property
    def _left_in_hold(self) -> bool:
        note = self.telemetry.home.recalled
        return self._asked_for_hold or bool(note and note.left_in_hold and self._only_held)

    def _warnings(self, setup: Setup, now_s: float) -> tuple[Notice, ...]:
        if self._configuration.other_vehicle:
            return ()
        return present(
            *self._configuration.warnings(setup),
            self.profile.release_warning(self.telemetry.release),
            *self.telemetry.warnings(),
            self._gimbal.warning(now_s),
        )

    def _start_boot(self, note: FlightNote | None) -> None:
        self._memory = self._memory and Memory(auto_start_used=self._memory.auto_start_used)
        self._asked_for_hold, self._only_held = False, True
        self.telemetry = Telemetry(self.system_id, self.profile, note)
        self._configuration = Configuration(
            self.system_id, self._component_id, self.profile, self.telemetry
        )
        self._gimbal: Gimbal = Gimbal(self.system_id, self._component_id, self.profile)
        self._clicks: Clicks = Clicks(self.system_id)

    def _take_heartbeat(self, heartbeat: Any, now_s: float) -> None:
        was_ours = self._mode is Mode.OURS
        self._reported_mode = self.profile.mode(heartbeat.custom_mode)
        self._clicks.follow_mode(now_s, guided=self._reported_mode[0] is Mode.OURS)
        self._mode_exits += was_ours and self._mode is not Mode.OURS
        self._armed = bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self._failsafe = heartbeat.system_status in _FAILSAFE_STATES
        self._await_exit &= self.in_control
        self._only_held &= self._mode is Mode.HOLD and not self._failsafe
        self.telemetry.armed = self._armed
        self._configuration.update_limits(in_control=self.in_control)
        self._health.hear_heartbeat(now_s)
        self.heartbeats += 1

    def _take_destination(self, report: Any, now_s: float) -> None:
        may_click, streaming = self._habits.shares_our_mode, self._setpoints.flowing
        if may_click and self._clicks.receive(report, now_s, streaming=streaming):
            self._mode_exits += 1
            self._setpoints.cut()

    def _take_telemetry(self, message: Any, now_s: float) -> None:
        if self.telemetry.is_from_new_boot(message):
            self._boots += 1
            self._setpoints.cut()
            self._start_boot(note=None)
        self._health.has_telemetry = True
        telemetry = self.telemetry
        jumps = telemetry.position.jumps + telemetry.home.jumps
        telemetry.receive(message, now_s)
        if jumps != telemetry.position.jumps + telemetry.home.jumps:
            self._resets += 1
            report = telemetry.position.report
            place = messages.point_from_e7(report.lat, report.lon)
            self._setpoints.move_to(place, telemetry.height_m)

    def _watch(self, now_s: float) -> None:
        self._watch_link(now_s)
        if self._habits.stream_selects_mode and self.in_control and not self._setpoints.flowing:
            # Its failsafe is about to begin, and a stream that resumed would end it unseen.
            self._await_exit |= GAP_S < self._setpoints.silent_s(now_s) < HEARTBEAT_LASTS_S
        self._setpoints.watch(now_s, in_control=self.in_control)
        if self._setpoints.stalled or not self.link_up:
            self._gimbal.interrupt()

    def _watch_link(self, now_s: float) -> None:
        if not self._health.finds_outage(now_s):
            return
        self.telemetry.ask_again()
        if not self._setpoints.flowing:
            return
        self._await_stop = self._await_exit = self._habits.stream_selects_mode
        if self._setpoints.silent_s(now_s) > GAP_S:
            # We were frozen ourselves. It stops unasked, maybe far past our last setpoint.
            self._setpoints.cut()
        else:
            self._setpoints.stop()  # it may still hear us

    def _waiting_for(self, position_fault: Notice | None, *, has_position: bool) -> Notice | None:
        if vehicle := self._configuration.other_vehicle:
            return LinkNotice.OTHER_VEHICLE(id=self.system_id, vehicle=vehicle)
        if not self._health.has_heartbeat:
            return LinkNotice.NO_HEARTBEAT()
        if self._health.unheard or not self._health.has_telemetry:
            return LinkNotice.NO_TELEMETRY()
        if not self.link_up:
            return LinkNotice.FAILSAFE_DUE()
        if position_fault:
            return LinkNotice.BAD_POSITION(cause=position_fault)
        if not has_position:
            return LinkNotice.NO_POSITION()
        if self.telemetry.home.position is None:
            return LinkNotice.NO_HOME()
        return None if self._configuration.settled else LinkNotice.NO_PARAMETERS()

    def _encode(self, setpoint: Setpoint) -> list[Any]:
        datum_amsl_m, boot_ms = self.telemetry.home.datum_amsl_m, self.telemetry.boot_ms or 0
        if datum_amsl_m is None:
            return []
        profile, parameters = self.profile, self._configuration.parameters.values
        led = replace(setpoint, motion=profile.lead(parameters, setpoint, self._setpoints.period_s))
        return [
            position_target(self.system_id, led, datum_amsl_m, boot_ms, profile.USES_ACCELERATION)
        ]


@dataclass(frozen=True)
class Identity:
    """Which autopilot is ours, and what has been read from it."""

    profile: Profile
    system_id: int
    version: str
    """Empty until the autopilot has told it."""
    position_rate_hz: float | None
    """None until enough positions have come."""
    answers: bool
    """Whether any request of ours has reached it."""
