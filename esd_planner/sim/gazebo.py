"""Starts Gazebo with PX4's default world, and tells a PX4 SITL to join it.

PX4 could start Gazebo itself, but 1.15 gives up on one that is slow to load, and leaves it running
afterwards.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from esd_planner.model.frames import GeoPoint, LocalFrame

ORIGIN = GeoPoint(47.397971058, 8.546163740)
"""Where PX4's default world lies."""

_REACH_M = 5000.0


def require_in_world(home: GeoPoint) -> None:
    """Refuse a place far from the world's origin, and say how to move the flight there."""
    if (away_m := ORIGIN.distance_m(home)) > _REACH_M:
        raise ValueError(
            f"the flight is {away_m / 1000:,.0f} km from Gazebo's world; move it there with "
            f"home:={ORIGIN.latitude_deg:.5f},{ORIGIN.longitude_deg:.5f}"
        )


def settings_script(build: Path) -> Path:
    """The shell script in which PX4's build names its worlds, models and plug-ins."""
    path = build / "rootfs/gz_env.sh"
    if not path.is_file():
        raise ValueError(
            f"{build} was built without Gazebo: it has no rootfs/gz_env.sh; "
            "install Gazebo and run `make px4_sitl` again"
        )
    return path


def private_variables() -> dict[str, str]:
    """Keep Gazebo and its SITLs on loopback, and apart from any other Gazebo that runs here."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"esd_planner_{os.getpid()}"}


def px4_variables(home: GeoPoint) -> dict[str, str]:
    """Make PX4 wait for the world, and put its x500 quadrotor at `home`."""
    position_m = LocalFrame(ORIGIN).to_local(home)
    return {
        "PX4_SYS_AUTOSTART": "4001",
        "PX4_SIM_MODEL": "gz_x500",
        "PX4_GZ_STANDALONE": "1",
        "PX4_GZ_WORLD": "default",
        "PX4_GZ_MODEL_POSE": f"{position_m.real:.2f},{position_m.imag:.2f}",
    }


def server_command(build: Path) -> list[str]:
    """The command that simulates the world."""
    script = settings_script(build)
    if not shutil.which("gz"):
        raise ValueError("Gazebo's gz is not on PATH; install Gazebo, or leave out gazebo:=true")
    return _with_settings(script, '-r -s "$PX4_GZ_WORLDS/default.sdf"')


def window_command(build: Path, environment: Mapping[str, str]) -> list[str] | None:
    """The command that shows the world; None without a display, or with PX4's HEADLESS set."""
    display = environment.get("DISPLAY") or environment.get("WAYLAND_DISPLAY")
    if environment.get("HEADLESS") or not display:
        return None
    return _with_settings(settings_script(build), "-g")


def _with_settings(script: Path, options: str) -> list[str]:
    return ["sh", "-c", f'. "$0" && exec gz sim --verbose=1 {options}', str(script)]
