"""The log that a real firmware writes gives the simulator's true flight back."""

import cmath
import time

import numpy as np
import pytest
from support.peer import OUR_MODE, Peer
from support.rigs import SitlRig

from esd_planner.files.accounts import DATED
from esd_planner.files.collector import Collector
from esd_planner.files.positions import NO_FIX
from esd_planner.files.tracks import collect
from esd_planner.model.frames import GeoPoint
from esd_planner.model.vehicle import Firmware

RADIUS_M, SPEED_M_S, HEIGHT_M = 20.0, 4.0, 10.0


def fly_a_circle(rig, peer):
    """Rows of the autopilot's clock, the true position and velocity, and its own estimate."""
    start_s = rig.time_s

    def step():
        turn = cmath.rect(1.0, (rig.time_s - start_s) * SPEED_M_S / RADIUS_M)
        peer.send_setpoint(RADIUS_M * (turn - 1), HEIGHT_M, 1j * SPEED_M_S * turn)
        told = rig.station.latest["GLOBAL_POSITION_INT"]
        return rig.time_s, rig.position_m, rig.velocity_m_s, told

    rig.run(1.5, step)
    rig.before_tick.append(step)
    peer.enter_mode(OUR_MODE[rig.firmware])
    rig.before_tick.remove(step)
    rig.run(5.0, step)
    return rig.run(30.0, step)


def switch_the_receiver_off(rig, peer):
    if rig.firmware is Firmware.PX4:
        peer.set_parameter("SIM_GPS_USED", 0)
    else:
        peer.set_parameter(
            *(("SIM_GPS_DISABLE", 1) if peer.version < (4, 7) else ("SIM_GPS1_ENABLE", 0))
        )


def utc_at_boot_s(rig, log, started_s):
    """By something other than our reader; 0 if the log has no UTC."""
    if rig.firmware is Firmware.ARDUPILOT:
        clock = rig.station.latest["SYSTEM_TIME"]
        return clock.time_unix_usec / 1e6 - clock.time_boot_ms / 1e3
    # Its simulated receiver gives no UTC, and its calendar is ours, which a speed-up leaves behind.
    about = pytest.importorskip("pyulog").ULog(str(log), parse_header_only=True).msg_info_dict
    boot_s = about.get("boot_time_utc_us", 0) / 1e6
    assert not boot_s or started_s - 1.0 < boot_s < started_s + 30.0
    return boot_s


def test_the_log_holds_the_true_flight_and_leaves_out_what_has_no_fix(firmware, tmp_path):
    started_s = time.time()
    with SitlRig(firmware, tmp_path, logs=True) as rig:
        peer = Peer(rig, rig.link)
        peer.take_off(HEIGHT_M)
        flown = fly_a_circle(rig, peer)
        switch_the_receiver_off(rig, peer)
        lost_s = rig.time_s
        rig.run(10.0)
    log = max(tmp_path.rglob("*.ulg" if firmware is Firmware.PX4 else "0*.BIN"))
    collector = Collector()
    collect([log], collector)
    tracks, account = collector.tracks(from_zero=False), collector.files[log]
    [uav], boot_s = account.uavs, utc_at_boot_s(rig, log, started_s)

    def read(own_s):
        place = tracks.position_at(uav.name, boot_s + own_s)
        return np.array([rig.frame.to_local(place), tracks.velocity_at(uav.name, boot_s + own_s)])

    def told(message):
        place = GeoPoint(message.lat / 1e7, message.lon / 1e7)
        return np.array([rig.frame.to_local(place), complex(message.vy, message.vx) / 100])

    # Each has a column for the position and one for the velocity.
    to_truth = np.abs([read(own_s) - true for own_s, *true, _ in flown])
    # Any error in UTC shows as the shift in time that makes the two estimates agree best.
    by_shift = {
        shift_s: np.abs(
            [read(each.time_boot_ms / 1e3 + shift_s) - told(each) for *_, each in flown]
        )
        for shift_s in np.arange(-20, 21) / 200
    }
    late_s = min(by_shift, key=lambda shift_s: by_shift[shift_s][:, 0].mean())
    to_told = by_shift[late_s]
    estimators_own = np.abs([told(each) - true for _, *true, each in flown])
    print(*account.lines(), f"Its time is {1e3 * late_s:.0f} ms late", sep="\n")
    for name, errors in (("the truth", to_truth), ("its estimate over MAVLink", to_told)):
        (mean_m, mean_m_s), (most_m, most_m_s) = errors.mean(axis=0), errors.max(axis=0)
        print(f"From {name}: {mean_m:.2f} m ({most_m:.2f}), {mean_m_s:.2f} m/s ({most_m_s:.2f})")

    assert (account.clock == DATED) == bool(boot_s)
    assert to_truth[:, 0].max() < 1.5
    assert to_told.max() < 0.15
    assert abs(late_s) < 0.05
    assert np.all(to_truth.max(axis=0) < estimators_own.max(axis=0) + 0.15)
    assert uav.left_out[NO_FIX] > 10
    assert abs(uav.end_s - boot_s - lost_s) < 1.0
