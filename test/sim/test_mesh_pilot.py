"""The pilot that flies SITLs along a tracks file, here with simulated vehicles."""

import pytest
from support.rigs import TICK_S
from support.sim.vehicles import safe_vehicle

from esd_planner.autopilot.protocol import MavlinkProtocol
from esd_planner.autopilot.transport.settings import LinkSettings
from esd_planner.files.tracks import read_tracks
from esd_planner.flights.tracks import PAPER_LIKE
from esd_planner.model.vehicle import Firmware
from esd_planner.sim.mesh_pilot import MeshPilot


@pytest.mark.parametrize("firmware", Firmware)
def test_the_mesh_takes_off_waits_for_its_last_uav_and_flies_its_tracks(firmware):
    tracks = read_tracks([PAPER_LIKE]).stretch(duration_s=20.0)
    pilot = MeshPilot(tracks)
    vehicles = {
        name: safe_vehicle(firmware, tracks.position_at(name, 0.0)) for name in tracks.names
    }
    protocols = {name: MavlinkProtocol(LinkSettings()) for name in tracks.names}
    switched_on_s = dict(zip(tracks.names, (0.0, 0.0, 15.0), strict=True))
    errors_m = []
    for tick in range(round(70.0 / TICK_S)):
        now_s = tick * TICK_S
        orders = pilot.step(now_s, {name: each.status(now_s) for name, each in protocols.items()})
        for name, vehicle in vehicles.items():
            if pilot.start_s is not None and now_s >= pilot.start_s:
                place = tracks.position_at(name, now_s - pilot.start_s)
                errors_m.append(vehicle.motion.position.distance_m(place))
                assert vehicle.height_m == pytest.approx(30.0, abs=1.0)
            if now_s >= switched_on_s[name]:
                protocols[name].order(orders[name], now_s)
                for message in protocols[name].due(now_s):
                    vehicle.receive(message)
                for message in vehicle.step(TICK_S):
                    protocols[name].receive(message, now_s + TICK_S)
    assert len(errors_m) > 3 * 20.0 / TICK_S
    assert max(errors_m) < 1.0
