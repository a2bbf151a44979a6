from types import SimpleNamespace

import pytest

from esd_planner.model.catalogue import LinkNotice, MeshNotice, Plain, news
from esd_planner.ros.common.console_log import ConsoleLog


@pytest.fixture
def lines():
    return SimpleNamespace(info=[], warning=[])


@pytest.fixture
def log(lines):
    return ConsoleLog(SimpleNamespace(info=lines.info.append, warning=lines.warning.append))


def holding(uav):
    return Plain.STATE(state="holding", reason=MeshNotice.SILENT_CORNER(uavs=uav))


def test_a_state_that_an_event_has_told_is_repeated_only_as_a_reminder(log, lines):
    log.tell(holding("/uav1"))
    log.follow([holding("/uav1"), holding("/uav2")])
    log.post([holding("/uav1"), holding("/uav2")])
    assert lines.info == [holding("/uav1"), holding("/uav2")]
    log.post([holding("/uav2")], remind_s=0.0)
    log.tell(holding("/uav1"))
    assert lines.info[2:] == [holding("/uav2"), holding("/uav1")]


def test_the_last_state_on_the_console_is_the_present_one(log, lines):
    for uav in ("/uav1", "/uav1", "/uav2", "/uav1", "/uav1"):
        log.follow([holding(uav)])
    assert lines.info == [holding("/uav1"), holding("/uav2"), holding("/uav1")]


def test_a_standing_warning_is_written_once_though_its_figures_change(log, lines):
    for away_km in (1200.5, 999):
        log.post([MeshNotice.FAR_AWAY(away_km=away_km), None])
    assert (lines.info, lines.warning) == ([], [MeshNotice.FAR_AWAY(away_km=1200.5)])


def test_a_reason_that_repeats_its_state_stands_alone(log, lines):
    ready = Plain.STATE(state="ready", reason=news("waiting for the pilot"))
    log.post([Plain.STATE(state="waiting", reason=LinkNotice.NO_HEARTBEAT()), ready])
    assert lines.info == [LinkNotice.NO_HEARTBEAT(), ready]
