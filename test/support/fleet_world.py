"""The demo's world, with ways to break things and to look at the control centre."""

import itertools
import signal

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String
from support.fleets import FRAME
from support.flights import OUR_MODE
from support.ros import incident

from esd_planner import solve
from esd_planner.flights.tracks import Tracks
from esd_planner.model.vehicle import Firmware
from esd_planner.ros.common.fleet_topics import LATCHED
from esd_planner.ros.demo.world import TICK_S, World
from esd_planner.sim.poses import PoseChannel

#     4   5
#   1   2   3
MESH_M = {1: 0j, 2: 100, 3: 200, 4: 50 + 87j, 5: 150 + 87j}
WIND_M_S = 0.3j
CENTRE = "/control_centre"


class FleetWorld(World):
    """Five mesh UAVs in a steady wind, and a centre. Places are metres in the fleets' FRAME."""

    def __init__(self):
        samples = {
            f"uav{number}": [(t_s, FRAME.to_geo(at_m + WIND_M_S * t_s)) for t_s in range(300)]
            for number, at_m in MESH_M.items()
        }
        super().__init__(Tracks.from_samples(samples), PoseChannel(delay_s=0.2))
        self._began_s = 0.0
        self.states, self.orders, self.listed = {}, {}, {}
        """By aircraft, its state and the incident of each order; by incident, its values."""
        self.closest_m = float("inf")
        self._incidents = self.node.create_publisher(NavSatFix, "/incident", 10)
        self.node.create_subscription(DiagnosticArray, "/fleet/incidents", self._list, LATCHED)
        self.start("control_centre")

    def add(self, name, home_m, firmware=Firmware.PX4, **parameters):
        home, orders = FRAME.to_geo(home_m), self.orders.setdefault(name, [])
        self.add_aircraft(name, firmware, home, control="centralized", altitude=4.0, **parameters)
        self.node.create_subscription(
            String,
            f"/{name}/supplementary/state",
            lambda state: self.states.update({name: state.data}),
            LATCHED,
        )
        self.node.create_subscription(
            DiagnosticArray,
            f"/{name}/supplementary/assignment",
            lambda order: orders.append(order.status[0].name if order.status else None),
            100,
        )

    def take_off(self):
        """Pilots take off, and hand over."""
        vehicles = [each.server.vehicle for each in self._aircraft.values()]
        self.until(lambda: [*self.states.values()] == ["ready"] * len(self.orders), 120.0)
        for vehicle in vehicles:
            vehicle.stack.launch(4.0)
        self.run(2.0)
        assert all(vehicle.select_mode(OUR_MODE[vehicle.firmware]) for vehicle in vehicles)
        self.until(lambda: [*self.states.values()] == ["idle"] * len(self.orders), 120.0)

    def incident(self, name, place):
        """`place` is in metres, a GeoPoint, or None."""
        self.until(self._incidents.get_subscription_count)
        place = FRAME.to_geo(place) if isinstance(place, complex) else place
        self._incidents.publish(incident(place, name))

    def kill(self, node):
        self._processes.pop(node)._process.send_signal(signal.SIGKILL)
        self._clock.forget(node)

    def kill_mesh_uav(self, number):
        outlet = self._outlets[f"uav{number}"]
        self.node.destroy_publisher(outlet.positions)
        outlet.positions = self.node.create_publisher(NavSatFix, "/nowhere", 1)

    def log(self, node):
        return self._processes[node]._output.read_text()

    def position_m(self, name):
        vehicle = self._aircraft[f"/{name}/supplementary"].server.vehicle
        return FRAME.to_local(vehicle.motion.position)

    def off_m(self, name, *corners):
        """How far an aircraft truly is from the optimum of those mesh UAVs."""
        optimum_m = complex(*solve([(MESH_M[n].real, MESH_M[n].imag) for n in corners]).point)
        return abs(self.position_m(name) - optimum_m - WIND_M_S * self.time_s)

    def tick(self):
        super().tick()
        for one, other in itertools.combinations(map(self.position_m, self.orders), 2):
            self.closest_m = min(self.closest_m, abs(one - other))

    def run(self, duration_s, each_tick=lambda: None):
        return [(self.tick(), each_tick())[1] for _ in range(round(duration_s / TICK_S))]

    def until(self, condition, within_s=60.0):
        """Return how long it took."""
        start_s = self.time_s
        while not condition():
            assert self.time_s - start_s < within_s, "\n".join(map(self.log, self._processes))
            self.tick()
        return self.time_s - start_s

    def _list(self, message):
        self.listed = {
            row.name: {"message": row.message, **{pair.key: pair.value for pair in row.values}}
            for row in message.status
        }
