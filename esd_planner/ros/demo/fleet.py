"""What `esd-planner demo --fleet` puts into the demo's world."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from sensor_msgs.msg import NavSatFix

from esd_planner.files.tracks import read_tracks
from esd_planner.fleet.settings import CentreSettings
from esd_planner.flights.tracks import Tracks
from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.fleet_topics import LATCHED
from esd_planner.ros.common.site_settings import SiteSettings
from esd_planner.ros.demo.world import World
from esd_planner.sim import scenario
from esd_planner.sim.builtin.battery import Battery


def tracks() -> Tracks:
    """The drifting mesh."""
    with tempfile.TemporaryDirectory() as folder:
        return read_tracks([scenario.write_tracks(Path(folder))])


def populate(world: World, firmware: Firmware, **parameters: Any) -> None:
    """Start the centre and the aircraft, each with those of `parameters` that it has."""
    shared = {name: parameters[name] for name in parameters.keys() & CentreSettings.specs()}
    world.start("control_centre", **shared)
    for namespace, home in (scenario.HOMES | scenario.SPARES).items():
        world.add_aircraft(
            namespace,
            firmware,
            home,
            battery=Battery(scenario.ENDURANCE_S, scenario.CHARGES.get(namespace, 1.0)),
            is_spare=namespace in scenario.SPARES,
            control="centralized",
            **parameters,
        )
    # Latched, because the centre is not listening yet.
    publisher = world.node.create_publisher(NavSatFix, SiteSettings.incident_topic, LATCHED)
    for name, position in scenario.INCIDENTS.items():
        publisher.publish(_incident(name, position))


def _incident(name: str, position: GeoPoint) -> NavSatFix:
    message = NavSatFix(latitude=position.latitude_deg, longitude=position.longitude_deg)
    message.header.frame_id = name
    return message
