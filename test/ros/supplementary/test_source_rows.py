"""What `/diagnostics` says of each pose topic."""

from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticStatus

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.observations import SourceHealth
from esd_planner.ros.supplementary.reporter import source_row

SLOW = SourceHealth("/a", 30, 0, "", 1.0, 2.0, 0.5, timeout_s=3.5, error_m=1.25, uses_velocity=True)


def test_a_slow_source_is_fine_within_its_own_time_out():
    row = source_row("/a", SLOW, None)
    values = {pair.key: pair.value for pair in row.values}
    assert (row.level, row.message) == (DiagnosticStatus.OK, "receiving")
    expected = {"timeout_s": "3.50", "error_m": "1.25", "uses_velocity": "True"}
    assert values.items() >= expected.items()


def test_a_fault_is_a_warning_and_silence_stays_an_error():
    late = MeshNotice.LATE(uav="/a", lag_s=2.0)
    row = source_row("/a", replace(SLOW, warnings=(late,)), None)
    assert (row.level, row.message) == (DiagnosticStatus.WARN, late)
    row = source_row("/a", replace(SLOW, warnings=(late,), timeout_s=1.0), None)
    silent = MeshNotice.SILENT(silence_s=2.0)
    assert (row.level, row.message) == (DiagnosticStatus.ERROR, f"{silent}; {late}")


def test_a_source_that_is_heard_but_cannot_be_followed_is_an_error():
    doubled = MeshNotice.DOUBLED(uav="/a")
    row = source_row("/a", replace(SLOW, warnings=(doubled,), confused=True), None)
    assert (row.level, row.message) == (
        DiagnosticStatus.ERROR,
        f"{MeshNotice.CONFUSED()}; {doubled}",
    )
