import math

import pytest

from esd_planner.model.parameters import ParameterError
from esd_planner.model.settings import Settings


def test_a_whole_number_is_a_float_and_a_list_is_a_tuple():
    settings = Settings.from_mapping({"slot": 2, "reach": [1, 2.0, 1, 1]})
    assert (settings.slot, type(settings.slot)) == (2.0, float)
    assert settings.reach == (1.0, 2.0, 1.0, 1.0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"slot": "two"}, "slot is 'two'; it must be a number"),
        ({"slot": True}, "slot is True; it must be a number"),
        ({"slot": math.nan}, "slot is nan; it must be finite"),
        ({"slot": 0}, "slot is 0; it must be from 0.02 to 60 s"),
        ({"slott": 2}, "there is no parameter slott; did you mean slot?"),
        ({"auto_start": "false"}, "auto_start is 'false'; it must be true or false"),
        ({"tracking": "fast"}, "tracking is 'fast'; it must be one of predictive, slotted"),
        ({"reach": 2.0}, "reach is 2.0; it must be a list"),
        ({"reach": [1.0, -1.0]}, "reach holds -1.0; it must be from"),
        ({"altitude": 121}, "above the ceiling of 120 m"),
        ({"heights": [1.0] * 4, "height_datums": ["amsl"]}, "both set"),
    ],
)
def test_a_bad_value_is_named(values, message):
    with pytest.raises(ParameterError) as refusal:
        Settings.from_mapping(values)
    assert message in str(refusal.value)


def test_raising_the_ceiling_allows_a_greater_altitude():
    assert Settings(altitude=150.0, ceiling=200.0).altitude == 150.0
