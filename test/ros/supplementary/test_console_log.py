import time
from types import SimpleNamespace

import pytest
from esd_planner.ros.supplementary.console_log import ConsoleLog


@pytest.fixture
def lines():
    return []


@pytest.fixture
def log(lines):
    return ConsoleLog(SimpleNamespace(info=lines.append, warning=lines.append, error=lines.append))


def test_a_state_is_written_once_but_a_wait_is_repeated(log, lines, monkeypatch):
    log.queue(["holding: /uav1 is silent for 2 s"])
    log.write_events()
    log.write_state("holding: /uav1 is silent for 3 s")
    log.write_state("holding: /uav2 is silent for 3 s")
    assert lines == ["holding: /uav1 is silent for 2 s", "holding: /uav2 is silent for 3 s"]
    later_s = time.monotonic() + 60.0
    monkeypatch.setattr(
        "esd_planner.ros.supplementary.console_log.time", SimpleNamespace(monotonic=lambda: later_s)
    )
    log.write_state("holding: /uav2 is silent for 62 s", remind=False)
    log.write_state("holding: /uav2 is silent for 63 s")
    assert lines[2:] == ["holding: /uav2 is silent for 63 s"]


def test_a_standing_warning_is_written_once_though_its_figures_change(log, lines):
    for distance in ("1,200.5", "999"):
        log.write_warnings([f"the optimum is {distance} m away", "set GUID_TIMEOUT"])
    log.write_warnings([])
    log.write_warnings(["set GUID_TIMEOUT", "set COM_OBL_RC_ACT"])
    assert lines == ["the optimum is 1,200.5 m away", "set GUID_TIMEOUT", "set COM_OBL_RC_ACT"]


def test_a_reason_that_repeats_its_state_stands_alone(log, lines):
    log.queue(["waiting: waiting for a heartbeat", "ready: waiting for the pilot"])
    log.write_events()
    log.write_state("ready: waiting for the pilot")
    assert lines == ["waiting for a heartbeat", "ready: waiting for the pilot"]
