"""Starts a PX4 or ArduCopter software-in-the-loop simulator (SITL) that the user has built."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.sim import gazebo
from esd_planner.sim.builtin.site import GROUND_AMSL_M, to_e7

BUILD_VARIABLES = {Firmware.PX4: "PX4_SITL_DIR", Firmware.ARDUPILOT: "ARDUPILOT_SITL_DIR"}
ENDURANCE_S = 1800.0
ENDURANCES_S = 120.0, 86_400.0
"""The least that the node takes for a battery, and the most that PX4 simulates."""
# PX4's higher instances all send to one port.
INSTANCES = range(10)

# A link that we add: PX4's spare ones are too slow for 10 positions a second.
_PX4_TELEMETRY_PORT = 14620
_PROGRAMS = {Firmware.PX4: "bin/px4", Firmware.ARDUPILOT: "build/sitl/bin/arducopter"}
_BUILDS = {
    Firmware.PX4: "PX4's build/px4_sitl_default, after `make px4_sitl`",
    Firmware.ARDUPILOT: "ArduPilot's checkout, after `./waf configure --board sitl` and "
    "`./waf copter`",
}
_ARDUCOPTER_HOVER_A = 28.0
_PX4_BATTERY = {"BAT1_V_LOAD_DROP": 0.0, "BAT1_V_CHARGED": 4.2}
"""1.15 would make up for a sag that its simulated battery does not have. That battery begins at
BAT1_V_CHARGED, by default the 4.05 V of a LiPo that is not full."""
# A stabilised gimbal on three spare outputs.
_ARDUCOPTER_GIMBAL = {
    "MNT1_TYPE": 7,
    "SERVO9_FUNCTION": 6,
    "SERVO10_FUNCTION": 7,
    "SERVO11_FUNCTION": 8,
}
_PX4_GIMBAL = {"MNT_MODE_IN": 4, "MNT_MODE_OUT": 0, "MNT_DO_STAB": 2}
# PX4 stretches these when it runs faster than real time.
_PX4_TIME_OUTS = "COM_DL_LOSS_T COM_RC_LOSS_T COM_OF_LOSS_T COM_OBC_LOSS_T"


def find_build(firmware: Firmware, given: str = "") -> Path:
    """The folder of a built SITL: `given`, or else the first that the environment names."""
    variable = BUILD_VARIABLES[firmware]
    if not (name := given or os.environ.get(variable, "").split(os.pathsep)[0]):
        raise ValueError(f"{variable} is not set; set it to {_BUILDS[firmware]}")
    folder = Path(name).expanduser()
    if not (folder / _PROGRAMS[firmware]).is_file():
        raise ValueError(f"{name} has no {_PROGRAMS[firmware]}; it must be {_BUILDS[firmware]}")
    return folder.resolve()


def check_endurance(endurance_s: float, name: str) -> None:
    """Raise a ValueError unless a simulated battery may last that long."""
    least_s, most_s = ENDURANCES_S
    if not least_s <= endurance_s <= most_s:
        raise ValueError(f"{name} is {endurance_s:g}; it must be from {least_s:g} to {most_s:g} s")


@dataclass(frozen=True)
class Sitl:
    """One simulated quadrotor."""

    firmware: Firmware
    build: Path
    home: GeoPoint
    instance: int = 0
    parameters: Mapping[str, float] = field(default_factory=dict)
    speed_up: float = 1.0
    """Time-outs keep their simulated length, so whatever talks to it must follow its clock."""
    gazebo: bool = False
    """PX4 only: wait for the world of `gazebo.server_command` and fly there, not in SIH."""
    endurance_s: float = ENDURANCE_S
    """How long its battery lasts in a hover."""
    gimbal: bool = False
    """Whether the autopilot drives a gimbal, on servo outputs."""

    def __post_init__(self) -> None:
        if self.instance not in INSTANCES:
            raise ValueError(f"instance is {self.instance}; it must be from 0 to {INSTANCES[-1]}")
        check_endurance(self.endurance_s, "endurance")
        if self.gazebo and self.firmware is not Firmware.PX4:
            raise ValueError("Gazebo is started for px4 only; start it yourself for ardupilot")
        if self.gazebo:
            gazebo.require_in_world(self.home)

    @property
    def system_id(self) -> int:
        """PX4's own rule, which ArduCopter is told to follow."""
        return self.instance + 1

    @property
    def companion_url(self) -> str:
        """Where a companion computer connects."""
        if self.firmware is Firmware.PX4:
            return f"udpin:127.0.0.1:{14540 + self.instance}"
        return f"tcp:127.0.0.1:{5760 + 10 * self.instance}"

    @property
    def telemetry_url(self) -> str:
        """A second link, which leaves the ground station's port free."""
        if self.firmware is Firmware.PX4:
            return f"udpin:127.0.0.1:{_PX4_TELEMETRY_PORT + self.instance}"
        return f"tcp:127.0.0.1:{5763 + 10 * self.instance}"

    def prepare(self, directory: Path) -> tuple[list[str], dict[str, str]]:
        """Fill an empty `directory`; return the command to run there, and its extra variables."""
        prepare = self._prepare_px4 if self.firmware is Firmware.PX4 else self._prepare_arducopter
        arguments, variables = prepare(directory)
        return [str(self.build / _PROGRAMS[self.firmware]), *arguments], variables

    def _prepare_px4(self, directory: Path) -> tuple[list[str], dict[str, str]]:
        # A start-up script of our own around the stock one is the only way to set parameters that
        # all releases share. SIH takes its home in degrees in some, and in 1e-7 degrees in others.
        home, (latitude_e7, longitude_e7) = self.home, to_e7(self.home)
        port = _PX4_TELEMETRY_PORT + self.instance
        lines = [
            f'param="px4-param --instance {self.instance}"',
            'case "$($param show -q SIH_LOC_LAT0)" in',
            f"  *.*) latitude={home.latitude_deg} longitude={home.longitude_deg} ;;",
            f"  *) latitude={latitude_e7} longitude={longitude_e7} ;;",
            "esac",
            "$param set-default SIH_LOC_LAT0 $latitude",
            "$param set-default SIH_LOC_LON0 $longitude",
            f"$param set-default SIH_LOC_H0 {GROUND_AMSL_M}",
            # This module resets its timer at arming. Without real-time priorities that races with
            # PX4's timer thread, and can stop the simulated barometer, compass and GNSS for good.
            "$param set-default IMU_GYRO_CAL_EN 0",
            # The stock battery falls to half in 30 s, and stays there.
            f"$param set-default SIM_BAT_DRAIN {self.endurance_s:g}",
            "$param set-default SIM_BAT_MIN_PCT 0",
            *(f"$param set-default {n} {value}" for n, value in _PX4_GIMBAL.items() if self.gimbal),
            # Newer releases read this only if they start the world, yet need it to join one.
            "[ ! -f gz_env.sh ] || . ./gz_env.sh",
            ". etc/init.d-posix/rcS",
            f"$param reset {_PX4_TIME_OUTS}",
            # Newer Gazebo airframes would not arm without a ground station.
            "$param set NAV_DLL_ACT 0",
            # As on ArduCopter, a parameter that this release lacks is passed over.
            *(
                f'[ -z "$($param show -q {name} 2>/dev/null)" ] || $param set {name} {value:g}'
                for name, value in {**_PX4_BATTERY, **self.parameters}.items()
            ),
            f"px4-mavlink --instance {self.instance} start -m custom -r 400000 "
            f"-u {port + len(INSTANCES)} -o {port}",
        ]
        (directory / "start.sh").write_text("\n".join(lines) + "\n")
        environment = {"PX4_SYS_AUTOSTART": "10040"}
        if self.speed_up != 1.0:
            environment["PX4_SIM_SPEED_FACTOR"] = f"{self.speed_up:g}"
        if self.gazebo:
            (directory / "gz_env.sh").symlink_to(gazebo.settings_script(self.build))
            environment |= gazebo.px4_variables(home)
        arguments = ["-d", "-i", str(self.instance), "-s", "start.sh", str(self.build / "etc")]
        return arguments, environment

    def _prepare_arducopter(self, directory: Path) -> tuple[list[str], dict[str, str]]:
        # The stock battery lasts for seven minutes.
        battery = {"BATT_CAPACITY": round(_ARDUCOPTER_HOVER_A * self.endurance_s / 3.6)}
        parameters = {**battery, **(_ARDUCOPTER_GIMBAL if self.gimbal else {}), **self.parameters}
        lines = (f"{name} {value:g}\n" for name, value in parameters.items())
        (directory / "start.parm").write_text("".join(lines))
        defaults = self.build / "Tools/autotest/default_params/copter.parm"
        return [
            *("--model", "+", "--wipe", "--speedup", f"{self.speed_up:g}"),
            *("--instance", str(self.instance), "--sysid", str(self.system_id)),
            *("--home", f"{self.home.latitude_deg},{self.home.longitude_deg},{GROUND_AMSL_M},0"),
            *("--defaults", f"{defaults},start.parm"),
        ], {}
