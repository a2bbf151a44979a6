import json
import math
import subprocess
import sys

import pytest
from support.zones import box, zone

from esd_planner.files.record.schema import zones_from_json, zones_to_json
from esd_planner.model.zones import Layer, Zones

NEAR = zone(box(0, 0, 50, 50), box(10, 10, 20, 20), weight=2.5, name="school")
ELSEWHERE = zone(box(80_000, 0, 80_050, 50), name="port")


def test_no_zones_are_false_and_load_no_shapely():
    assert not Zones()
    assert Zones(no_fly=(NEAR,))
    code = (
        "import sys; from esd_planner.files.zones import read_zones; "
        "read_zones(None, None); sys.exit('shapely' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_layers_are_stored_with_their_limits():
    layers = Layer(NEAR, 60.0, math.inf, bottom_follows_ground=True), Layer(NEAR, -math.inf, 20.0)
    text = json.dumps(zones_to_json(Zones(layers=layers)), allow_nan=False)
    assert zones_from_json(json.loads(text)).layers == layers


def test_json_round_trip():
    zones = Zones((NEAR,), (ELSEWHERE,))
    assert zones_from_json(json.loads(json.dumps(zones_to_json(zones)))) == zones
    with pytest.raises(ValueError, match="damaged"):
        zones_from_json({"priority": [{"name": "a", "weight": 1, "rings": []}], "no_fly": []})
