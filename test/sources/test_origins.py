import pytest
from pyproj import Geod

from esd_planner.model.catalogue import MeshNotice
from esd_planner.model.notices import Refusal
from esd_planner.model.parameters import ParameterError
from esd_planner.sources.origins import Origins

TOPICS = ["/a", "/b", "/c"]


@pytest.mark.parametrize("place", [(47.4, 8.5), (-35.4, 149.2), (85.0, 20.0), (10.0, 179.999)])
def test_local_metres_agree_with_the_geodesic_anywhere(place):
    point, altitude_m = Origins([f"{place[0]}, {place[1]}"], TOPICS).locate("/a", 300.0, 400.0, 0.0)
    azimuth_deg, _, distance_m = Geod(ellps="WGS84").inv(
        place[1], place[0], point.longitude_deg, point.latitude_deg
    )
    assert (azimuth_deg, distance_m) == pytest.approx((36.8699, 500.0), abs=1e-3)
    assert altitude_m == pytest.approx(500.0**2 / (2 * 6.38e6), abs=1e-3)


def test_each_topic_can_have_its_own_origin_and_all_may_then_be_at_zero():
    origins = Origins(["47.0, 8.0", "47.001, 8.0, 500", "47.002, 8.0"], TOPICS)
    found = [origins.locate(topic, 0.0, 0.0, 30.0) for topic in TOPICS]
    assert [point.latitude_deg for point, _ in found] == pytest.approx([47.0, 47.001, 47.002])
    assert [altitude_m for _, altitude_m in found] == pytest.approx([30.0, 530.0, 30.0])


@pytest.mark.parametrize("texts", [[], ["47.0, 8.0", "", "47.0, 8.1"]])
def test_a_local_pose_without_an_origin_is_refused(texts):
    with pytest.raises(Refusal) as refused:
        Origins(texts, TOPICS).locate("/b", 1.0, 2.0, 3.0)
    notice = refused.value.notice
    assert (notice.kind, notice.values["topic"]) == (MeshNotice.NO_ORIGIN, "/b")


def test_uavs_that_pass_a_shared_origin_one_by_one_are_believed():
    origins = Origins(["47.0, 8.0"], TOPICS)
    for topic in TOPICS:
        assert origins.locate(topic, 0.0, 0.0, 0.0)[0].latitude_deg == pytest.approx(47.0)
        origins.locate(topic, 50.0, 0.0, 0.0)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["47,4 8,5"], "write an origin as"),
        (["47.4"], "write an origin as"),
        (["47.4, 8.5, nan"], "write an origin as"),
        (["149.2, -35.4"], "outside ±90° latitude"),
        (["47, 8", "47, 9"], "2 origins for 3 mesh topics"),
    ],
)
def test_a_bad_origin_is_named(texts, message):
    with pytest.raises(ParameterError, match=f"mesh_origins.*{message}"):
        Origins(texts, TOPICS)


def test_mavros_poses_that_have_flown_apart_share_no_origin():
    topics = [f"/uav{number}/mavros/local_position/pose" for number in (1, 2, 3)]
    with pytest.raises(Refusal) as refused:
        Origins(["47.0, 8.0"], topics).locate(topics[0], 60.0, 0.0, 30.0)
    assert refused.value.notice.kind is MeshNotice.OWN_ORIGIN
    assert Origins(["47.0, 8.0"] * 3, topics).locate(topics[0], 0.0, 0.0, 30.0)[1] > 29.0
