"""How one boot of the autopilot is set up: its parameters and fence, and what they mean to us."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import fields
from typing import Any

from esd_planner.autopilot.firmware.profile import Profile, least
from esd_planner.autopilot.readings.fence_reader import FenceReader
from esd_planner.autopilot.readings.parameter_reader import ParameterReader
from esd_planner.autopilot.readings.telemetry import Telemetry
from esd_planner.model.catalogue import CheckNotice
from esd_planner.model.checks import Setup, failures_of
from esd_planner.model.notices import Notice, present
from esd_planner.model.vehicle import AutopilotLimits, Fence, LandMode


class Configuration:
    """Reads them in the light of `telemetry`, which has the version and home."""

    def __init__(
        self, system_id: int, component_id: int, profile: Profile, telemetry: Telemetry
    ) -> None:
        self.parameters = ParameterReader(system_id, profile)
        self.shapes = FenceReader(system_id, component_id, has_id=profile.REPORTS_FENCE_ID)
        self.limits = AutopilotLimits()
        self.land_mode = LandMode()
        self._profile, self._telemetry = profile, telemetry
        self._setup, self._unread = Setup(), list[str]()
        self._set_up_from: object = None

    @property
    def settled(self) -> bool:
        """Whether all has been read, or has been asked for often enough."""
        return self.parameters.settled and self.shapes.settled

    @property
    def identified(self) -> bool:
        """Until then it may be another kind of vehicle, whose modes have other numbers."""
        return bool(self._telemetry.version) or self.parameters.settled

    @property
    def other_vehicle(self) -> str:
        """What it is, if it only poses as a multirotor."""
        return self._profile.other_vehicle(self._telemetry.capabilities, self.parameters.values)

    @property
    def fence(self) -> Fence:
        """The fences in force, with heights above our datum."""
        levels, is_on = self._telemetry.home.levels, self._telemetry.fence_on
        return self._profile.fence(self.parameters.values, self.shapes.shapes, levels, is_on=is_on)

    def setup(self, fence: Fence) -> Setup:
        """What the checks go by."""
        profile, values = self._profile, self.parameters.values
        problem = self.shapes.problem
        if not problem and self._telemetry.home.position is not None:
            problem = profile.fence_doubt(values, fence, self._telemetry.home.levels)
        if not self.shapes.settled:
            problem = CheckNotice.FENCE_UNREAD()
        if self._set_up_from != (problem, self.parameters.release, values):
            self._set_up_from = problem, self.parameters.release, dict(values)
            self._unread = unread = self.parameters.unread()
            rules = (rule for rule in profile.RULES if rule.name in (*values, *unread))
            self._setup = Setup(
                tuple(rule.finding(values.get(rule.name)) for rule in rules),
                profile.battery_failsafe(values),
                problem,
                self._unread_of(profile.FENCE_PARAMETERS),
                self._unread_of(profile.LIMIT_PARAMETERS),
                self._unread_of(profile.BATTERY_PARAMETERS),
            )
        return self._setup

    def warnings(self, setup: Setup) -> tuple[Notice, ...]:
        """One for each unsafe parameter, one for those that are unread, and the fence's."""
        return present(
            *failures_of(setup.parameters),
            self._unread_of(self._unread) if self.parameters.settled else None,
            setup.fence_problem if self.shapes.settled else None,
        )

    def update_limits(self, *, in_control: bool) -> None:
        """Call it when a parameter or the mode may have changed."""
        limits = self._profile.limits(self.parameters.values)
        if self._profile.LATCHES_LIMITS and in_control and self._telemetry.in_flight:
            names = [field.name for field in fields(limits)]
            limits = AutopilotLimits(
                *(least(getattr(limits, name), getattr(self.limits, name)) for name in names)
            )
        self.limits = limits
        landing = zip(fields(LandMode), self._profile.landing(self.parameters.values), strict=True)
        self.land_mode = LandMode(**{field.name: cap.value for field, cap in landing if cap})

    def due(self, now_s: float) -> list[Any]:
        """The requests to send now. The version comes first, since it picks the parameters."""
        requests = self.shapes.due(now_s)
        if self._telemetry.version_settled:
            self.parameters.release = self._telemetry.release
            requests += self.parameters.due(now_s)
        return requests

    def _unread_of(self, names: Collection[str]) -> Notice | None:
        unread = ", ".join(name for name in self._unread if name in names)
        return CheckNotice.UNREAD(names=unread) if unread else None
