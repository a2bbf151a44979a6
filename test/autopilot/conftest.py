import pytest

from esd_planner.model.vehicle import Firmware


@pytest.fixture(params=Firmware, ids=lambda firmware: firmware.value)
def firmware(request):
    return request.param
