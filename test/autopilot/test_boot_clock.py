"""The bridge times each position by its sender's clock, whatever the radio and that clock do."""

import heapq
import itertools
import math

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from support.flights import TRIANGLE, Flight
from support.link_bench import sent_by

from esd_planner.autopilot.traffic import Traffic
from esd_planner.model.observations import Fix

START_S = 5000.0
asks_or_listens = pytest.mark.parametrize("rate_hz", [10.0, 0.0], ids=["asks", "listens"])


def relay(rate_hz, arrival_s, boot_s=lambda s: 300.0 + s, duration_s=120):
    """(sent, arrived, stamped) of each position. `boot_s` gives None while the vehicle is off."""
    traffic, under_way, serial, times_s = Traffic([], rate_hz), [], itertools.count(), []

    def send(sent_s, message):
        heapq.heappush(under_way, (arrival_s(sent_s), next(serial), sent_s, sent_by(message, 2)))

    for step in range(10 * duration_s):
        if (up_s := boot_s(step / 10)) is not None:
            fields = (round(up_s * 1e3), 473977420, 85455940, *[0] * 6)
            send(step / 10, mavlink.MAVLink_global_position_int_message(*fields))
        while under_way and under_way[0][0] < (step + 1) / 10:
            now_s, _, sent_s, message = heapq.heappop(under_way)
            if report := traffic.read(message, START_S + now_s):
                times_s.append((sent_s, now_s, report.arrived_s - START_S))
            for request in traffic.answer(message, START_S + now_s):
                if (up_s := boot_s(now_s + 0.02)) is not None:
                    reply = mavlink.MAVLink_timesync_message(round(up_s * 1e9), request.ts1)
                    send(now_s + 0.02, reply)
    return times_s


def errors_s(times_s, least_delay_s, since_s=0.0):
    return [abs(stamp - sent - least_delay_s) for sent, _, stamp in times_s if sent > since_s]


def in_bursts(sent_s):
    return 2.5 * math.ceil(sent_s / 2.5 - 1e-9) + 0.1


@asks_or_listens
def test_bursts_keep_the_times_at_which_they_were_sent(rate_hz):
    times_s = relay(rate_hz, in_bursts)
    assert max(arrived - stamp for _, arrived, stamp in times_s) == pytest.approx(2.4, abs=0.01)
    assert max(errors_s(times_s, 0.1)) < 0.01


@asks_or_listens
@pytest.mark.parametrize("over_s", [0.1, 8.0, 60.0])
def test_a_delay_that_grows_shows_and_goes_on_showing(rate_hz, over_s):
    times_s = relay(rate_hz, lambda s: s + 0.1 + 1.6 * min(max(s - 20, 0) / over_s, 1))
    assert max(errors_s(times_s, 0.1)) < 0.02


def test_with_answers_a_backlog_of_any_length_shows():
    assert max(errors_s(relay(10.0, lambda s: 1.2 * s + 0.1), 0.1)) < 0.02


@asks_or_listens
@pytest.mark.parametrize("up_before_s", [300.0, 1.0], ids=["goes back", "goes on"])
def test_a_reboot_starts_the_clock_anew(rate_hz, up_before_s):
    def boot_s(now_s):
        return up_before_s + now_s if now_s < 5 else now_s - 40 if now_s > 60 else None

    times_s = relay(rate_hz, lambda s: s + 0.1, boot_s)
    assert times_s[-1][0] > 119
    assert max(errors_s(times_s, 0.1)) < 0.01


@pytest.mark.parametrize("pace", [0.3, 0.8, 0.98, 2.0])
@pytest.mark.parametrize(("rate_hz", "since_s", "most_s"), [(10.0, 0, 0.3), (0.0, 150, 0.01)])
def test_a_simulator_off_the_pace_does_not_look_ever_later(pace, rate_hz, since_s, most_s):
    times_s = relay(rate_hz, lambda s: s + 0.01, lambda s: 300 + pace * s, 300)
    assert max(errors_s(times_s, 0.01, since_s)) < most_s


@pytest.mark.parametrize(("rate_hz", "since_s"), [(10.0, 60.5), (0.0, 80.0)])
def test_a_simulator_that_was_paused_is_on_time_again_and_then_shows_bursts(rate_hz, since_s):
    def boot_s(now_s):
        return 300 + now_s if now_s < 30 else 270 + now_s if now_s > 60 else None

    times_s = relay(rate_hz, lambda s: s + 0.1 if s < 100 else in_bursts(s), boot_s)
    assert max(errors_s(times_s, 0.1, since_s)) < 0.01


class BridgedFlight(Flight):
    """The UAV D is heard through the bridge, whose radio delivers every 2.5 s."""

    def __init__(self, firmware, path_m):
        super().__init__(firmware, traffic={"D": path_m})
        self.silent, self._traffic, self._queue = {"D"}, Traffic([], 0.0), []

    def fixes(self):
        fixes, now_s = super().fixes(), self.now_s
        if self._count % 2 == 0:
            at = self.frame.to_geo(self.place_m("D"))
            cm_s = (self.place_m("D", now_s + 0.01) - self.place_m("D", now_s - 0.01)) * 5000
            fields = (now_s + 300) * 1e3, at.latitude_deg * 1e7, at.longitude_deg * 1e7, 0, 0
            numbers = map(round, (*fields, cm_s.imag, cm_s.real, 0, 0))
            self._queue.append(sent_by(mavlink.MAVLink_global_position_int_message(*numbers), 2))
        while self._queue and self._count % 50 == 0:
            report = self._traffic.read(self._queue.pop(0), now_s)
            velocity_m_s = report.velocity_m_s
            fixes.append(
                Fix("D", report.position, now_s, report.arrived_s, None, True, velocity_m_s)
            )
        return fixes


@pytest.mark.long
@pytest.mark.parametrize("speed_m_s", [5.0, 8.0])
@pytest.mark.parametrize("crossing_s", [70.0, 71.2])
def test_separation_holds_from_a_crossing_uav_heard_in_bursts(firmware, speed_m_s, crossing_s):
    station_m = Flight().optimum_m(TRIANGLE)
    flight = BridgedFlight(firmware, lambda s: station_m + speed_m_s * (s - crossing_s)).engage()
    flight.run(50.0 - flight.now_s)
    assert abs(flight.position_m - station_m) < 0.5
    assert flight.closest_approach_m(flight.run(35.0)) >= 10.0
