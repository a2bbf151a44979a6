"""The log that a real firmware writes gives the simulator's true flight back."""

import cmath

import numpy as np
from support.peer import OUR_MODE, Peer
from support.rigs import SitlRig

from esd_planner.files.accounts import DATED
from esd_planner.files.collector import Collector
from esd_planner.files.positions import NO_FIX
from esd_planner.files.tracks import collect
from esd_planner.model.vehicle import Firmware

RADIUS_M, SPEED_M_S, HEIGHT_M = 20.0, 4.0, 10.0


def fly_a_circle(rig, peer):
    """Rows of the autopilot's clock, its UTC, and the true position and velocity."""
    start_s = rig.time_s

    def step():
        turn = cmath.rect(1.0, (rig.time_s - start_s) * SPEED_M_S / RADIUS_M)
        peer.send_setpoint(RADIUS_M * (turn - 1), HEIGHT_M, 1j * SPEED_M_S * turn)
        clock = rig.station.latest["SYSTEM_TIME"]
        return rig.time_s, clock.time_unix_usec / 1e6, rig.position_m, rig.velocity_m_s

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


def test_the_log_holds_the_true_flight_and_leaves_out_what_has_no_fix(firmware, tmp_path):
    with SitlRig(firmware, tmp_path, logs=True) as rig:
        peer = Peer(rig, rig.link)
        peer.take_off(HEIGHT_M)
        truth = fly_a_circle(rig, peer)
        switch_the_receiver_off(rig, peer)
        lost_s = rig.time_s
        rig.run(10.0)
    log = max(tmp_path.rglob("*.ulg" if firmware is Firmware.PX4 else "0*.BIN"))
    collector = Collector()
    collect([log], collector)
    print(*collector.files[log].lines(), sep="\n")
    tracks, account = collector.tracks(from_zero=False), collector.files[log]
    [uav] = account.uavs

    # The autopilot's own word on UTC, over MAVLink, is what ties the two together.
    utc_less_boot_s = truth[0][1] - truth[0][0]
    shift_s = utc_less_boot_s if account.clock == DATED else 0.0
    errors_m, errors_m_s = np.transpose(
        [
            (
                abs(rig.frame.to_local(tracks.position_at(uav.name, boot_s + shift_s)) - true_m),
                abs(tracks.velocity_at(uav.name, boot_s + shift_s) - true_m_s),
            )
            for boot_s, _, true_m, true_m_s in truth
        ]
    )
    print(
        f"position {errors_m.mean():.2f} m, at most {errors_m.max():.2f}; "
        f"velocity {errors_m_s.mean():.2f} m/s, at most {errors_m_s.max():.2f}; "
        f"{account.clock}; ends {uav.end_s - shift_s - lost_s:.1f} s after the receiver"
    )
    assert errors_m.max() < 1.5
    assert errors_m_s.max() < 0.5
    assert uav.left_out[NO_FIX] > 10
    assert -0.5 < uav.end_s - shift_s - lost_s < 5.0
