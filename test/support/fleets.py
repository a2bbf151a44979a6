"""The fleet scenario's mesh with a centre: alone among made-up reports, or with flying aircraft."""

import itertools

from support.sim.vehicles import safe_vehicle

from esd_planner import service_distance, solve
from esd_planner.fleet.centre import Centre
from esd_planner.fleet.reports import Incident, Report
from esd_planner.fleet.settings import CentreSettings
from esd_planner.guidance.guidance import Guidance
from esd_planner.model.frames import LocalFrame
from esd_planner.model.notices import Level
from esd_planner.model.observations import Fix, FlightState
from esd_planner.model.settings import Settings
from esd_planner.model.vehicle import Firmware
from esd_planner.sim import scenario
from esd_planner.sim.closed_loop import Aircraft, Fleet

FRAME = LocalFrame(scenario.ORIGIN)
MESH_M = {name: FRAME.to_local(at) for name, at in scenario.STATIONS.items()}
#         1   2   3
#       4   5   6   7          120 m apart, with uav10 at 0.
#     8   9  10  11  12
#      13  14  15  16
#        17  18  19
WEST, EAST, SOUTH = -120 + 69j, 120 + 69j, -139j
WEST_AREA = ("uav4", "uav5", "uav9")
EAST_AREA = ("uav11", "uav6", "uav7")
ENDURANCE_S = 400.0


def gap_m(corners_m, position_m):
    triangle = [(at.real, at.imag) for at in corners_m]
    return service_distance(triangle, (position_m.real, position_m.imag)) - solve(triangle).distance


class _Scene:
    """Places are metres from the mesh's middle. The mesh moves at `wind_m_s`."""

    def __init__(self, step_s, mesh=MESH_M):
        self.mesh_m = {name: MESH_M[name] for name in mesh}
        self.wind_m_s = 0j
        self.altitudes_m = dict.fromkeys(MESH_M, 40.0)
        self.states = {}
        self.silent = set()
        self._step_s, self._count = step_s, 0

    @property
    def now_s(self):
        return self._count * self._step_s

    def _advance(self):
        """Return the fixes of the next step."""
        self._count += 1
        self.mesh_m = {name: at + self.wind_m_s * self._step_s for name, at in self.mesh_m.items()}
        if self._count % round(0.1 / self._step_s):
            return []
        heard = (name for name in self.mesh_m if name not in self.silent)
        now_s, altitudes_m = self.now_s, self.altitudes_m
        return [
            Fix(
                name,
                FRAME.to_geo(self.mesh_m[name]),
                *(now_s, now_s, altitudes_m[name]),
                flight_state=self.states.get(name, FlightState.FLYING),
            )
            for name in heard
        ]

    def incident(self, name, place_m):
        return self.centre.set_incident(name, None if place_m is None else FRAME.to_geo(place_m))

    def status(self, name):
        return next(each for each in self.situation.incidents if each.incident.name == name)

    def duties(self):
        orders = self.situation.orders.items()
        return {aircraft: order.incident_name for aircraft, order in orders if order}

    def optimum_m(self, corners):
        return complex(*solve([(self.mesh_m[n].real, self.mesh_m[n].imag) for n in corners]).point)

    def run(self, duration_s):
        return [self.step() for _ in range(round(duration_s / self._step_s))]


class Desk(_Scene):
    """A centre whose aircraft are only reports. They stay where the test puts them."""

    def __init__(self, aircraft_m, *, zones=None, executor=None, **settings):
        super().__init__(0.1)
        self.aircraft_m = dict(aircraft_m)
        self.traits = {name: {} for name in aircraft_m}
        self.orders = {}
        self._make = lambda: Centre(
            CentreSettings(**settings), list(MESH_M), zones=zones, executor=executor
        )
        self.restart()
        self.run(4.0)

    def restart(self):
        self.centre = self._make()

    def arrive(self, *names):
        for name in names or self.duties():
            self.aircraft_m[name] = FRAME.to_local(self.orders[name].target.position)
        self.step()

    def step(self):
        for fix in self._advance():
            self.centre.observe(fix)
        for name in (name for name in self.aircraft_m if name not in self.silent):
            self.centre.hear(self._report(name), self.now_s)
        self.situation = self.centre.step(self.now_s)
        self.orders.update(self.situation.orders)
        return self.situation

    def _report(self, name):
        order = self.orders.get(name)
        usual = {"available": True, "home": FRAME.origin, "range_m": 1000.0, "speed_m_s": 5.0}
        return Report(
            aircraft=name,
            state="idle",
            position=FRAME.to_geo(self.aircraft_m[name]),
            altitude_m=30.0,
            serving=order and Incident(order.incident_name, order.incident, order.corners),
            **{**usual, **self.traits.get(name, {})},
        )


class Sky(_Scene):
    """A centre and real guidance on simulated vehicles, which pilots have handed over, idle.

    With `charges`, which has one for each aircraft, they start on the ground. Every aircraft
    filters every UAV of `mesh`, so a smaller one makes a long flight much cheaper.
    """

    def __init__(
        self,
        homes_m,
        *,
        mesh=MESH_M,
        hears_mesh=True,
        team_size=1,
        zones=None,
        charges=None,
        **settings,
    ):
        super().__init__(0.05, mesh)
        own = Settings(
            **{"auto_start": True, "control": "centralized", "altitude": 8.0, **settings}
        )
        firmwares = itertools.cycle(Firmware)
        aircraft = {
            name: Aircraft(
                Guidance(own, list(mesh) if hears_mesh else [], zones=zones),
                safe_vehicle(next(firmwares), FRAME.to_geo(home_m)),
            )
            for name, home_m in homes_m.items()
        }
        self._make = lambda: Centre(
            CentreSettings.like(own, team_size=team_size), list(mesh), zones=zones
        )
        self.fleet = Fleet(self._make(), aircraft)
        self._aircraft = aircraft
        self.closest_m = float("inf")
        self.alerts = {name: [] for name in aircraft}
        for name in aircraft:
            if charges:
                battery = self.vehicle(name).battery
                battery.endurance_s, battery.charge = ENDURANCE_S, charges[name]
            else:
                self.vehicle(name).launch(own.altitude)
        self.run_until(lambda: all(self.state(name) == "ready" for name in aircraft))
        if not charges:
            assert all(self.guidance(name).start().accepted for name in aircraft)
            self.run_until(lambda: all(self.state(name) == "idle" for name in aircraft))

    centre = property(lambda self: self.fleet.centre)
    situation = property(lambda self: self.fleet.situation)

    def restart(self):
        self.fleet.centre = self._make()

    def kill(self, name):
        """End an aircraft's node. Its autopilot flies on alone."""
        del self.fleet.aircraft[name]

    def vehicle(self, name):
        return self._aircraft[name].vehicle

    def guidance(self, name):
        return self._aircraft[name].guidance

    def state(self, name):
        return self._aircraft[name].guidance.state.value

    def position_m(self, name):
        return FRAME.to_local(self._aircraft[name].vehicle.motion.position)

    def is_at(self, name, corners):
        return abs(self.position_m(name) - self.optimum_m(corners)) < 0.5

    def step(self):
        fixes = self._advance()
        steps = self.fleet.step(self.now_s, fixes, 0.0)
        for name in self._aircraft.keys() - steps.keys():
            self._aircraft[name].vehicle.step(self._step_s)
        for name, step in steps.items():
            told = step.decision.orders.notices
            self.alerts[name] += [each for each in told if each.level >= Level.WARNING]
        places_m = [self.position_m(n) for n in self._aircraft if self.vehicle(n).height_m > 0.0]
        pairs = itertools.chain(
            itertools.combinations(places_m, 2), itertools.product(places_m, self.mesh_m.values())
        )
        self.closest_m = min([self.closest_m, *(abs(one - other) for one, other in pairs)])
        return steps

    def run_until(self, condition, within_s=120.0):
        end_s = self.now_s + within_s
        while not condition():
            steps = self.step()
            assert self.now_s < end_s, {name: s.decision.reason for name, s in steps.items()}
