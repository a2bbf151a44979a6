"""The page in real Chromium, with no network."""

import io
import os
import shutil

import pytest
from matplotlib.image import imread
from support.judged_flights import (
    CORNERS_M,
    LOW,
    MIDDLE_M,
    drifting_mesh,
    flight_of,
    posed_flight,
    relieved_flights,
    steps_amid_traffic,
)
from support.zones import box, zone

from esd_planner.analysis.assessment import assess
from esd_planner.analysis.picture import picture_png
from esd_planner.analysis.report import report_html
from esd_planner.flights.flight import Flight, Sample
from esd_planner.model.frames import GeoPoint
from esd_planner.model.states import State
from esd_planner.model.zones import Zones

ODD = "</script><img src=x onerror=\"document.title='run'\"><!-- $title $\\frac$ &amp; 無人機"


def single():
    """At the optimum, but for 9 m to its north at 2 s."""
    flight = posed_flight([MIDDLE_M] * 20 + [MIDDLE_M + 9j] + [MIDDLE_M] * 10)
    flight.add_event(1.5, "holding: B is silent")
    return assess([flight])


def fleet():
    mesh_m = {**CORNERS_M, "D": CORNERS_M["B"] + CORNERS_M["C"]}
    first = posed_flight([MIDDLE_M] * 3, name="supplementary1", mesh_m=mesh_m)
    options = {"name": "supplementary2", "mesh_m": mesh_m, "corners": (*"BCD",)}
    second = posed_flight([2 * MIDDLE_M + 9] * 3, **options)
    second.add_event(0.1, "ready: waiting for the pilot to take off and switch to OFFBOARD")
    return assess([first, second])


def odd_names():
    zones = Zones((zone(box(0, 0, 30, 20), weight=2, name=ODD),), (zone(box(0, 80, 20, 99)),))
    mesh_m = {f"{name}{ODD}": at for name, at in CORNERS_M.items()}
    flight = posed_flight([MIDDLE_M] * 2, name=ODD, mesh_m=mesh_m, zones=zones, reach=(1, 2, 1, 1))
    flight.parameters[ODD] = ODD
    flight.add_event(0.0, ODD)
    return assess([flight])


def amid_traffic():
    return assess([flight_of(steps_amid_traffic(ODD), drifting_mesh(), LOW)])


def grounded():
    flight = Flight("ours", {})
    flight.add_sample(Sample(time_s=0.0, state=State.WAITING, position=GeoPoint(47.0, 8.0)))
    return assess([flight])


class Page:
    def __init__(self, browser):
        self.browser = browser

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector):
        (element,) = self.all(selector)
        return element

    def texts(self, selector):
        return [element.get_property("textContent") for element in self.all(selector)]

    def middles_m(self, selector):
        """Where things are drawn, in the metres that the dots of A and B show."""
        script = """return [...document.querySelectorAll(arguments[0])].map((shape) => {
            const box = shape.getBBox(); return [box.x + box.width / 2, box.y + box.height / 2]})"""
        (a, b, *_), found = (
            [complex(x, -y) for x, y in self.browser.execute_script(script, each)]
            for each in ("#map circle.mesh", selector)
        )
        return sorted(((at - a) / (b - a) * CORNERS_M["B"] for at in found), key=lambda z: z.real)


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if not (chromium and (driver := shutil.which("chromedriver"))):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for option in (
        "--headless=new",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        *["--no-sandbox"] * (os.geteuid() == 0),  # Chromium will not start as root otherwise.
    ):
        options.add_argument(option)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options=options, service=webdriver.chrome.service.Service(driver)) as it:
        it.set_network_conditions(offline=True, latency=0, throughput=0)
        yield it


@pytest.fixture
def show(browser, tmp_path):
    def show(assessment, title="Flight", width=1300):
        path = tmp_path / "page.html"
        path.write_text(report_html(assessment, title), encoding="utf-8")
        screen = {"width": width, "height": 1100, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get(path.as_uri())
        return Page(browser)

    yield show
    # An error in the script shows here, and so does a request that was refused.
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_the_page_shows_the_figures_the_cells_and_the_worst_points(show):
    page = show(single())
    assert page.texts("#figures dd")[3:5] == ["40.00 m", "69.28 m"]
    assert len(page.all("#map .triangle")) == 1
    assert (len(page.all("#map .cell.mesh")), len(page.all("#map .cell.ours"))) == (3, 1)
    assert page.middles_m("#map circle.optimum") == pytest.approx([MIDDLE_M], abs=0.1)
    # From the optimum, the worst points cut each side into thirds.
    a, b, c = CORNERS_M.values()
    thirds = [(2 * p + q) / 3 for p in (a, b, c) for q in (a, b, c) if p != q]
    drawn = page.middles_m("#map path.worst")
    assert len(drawn) == 6
    assert all(min(abs(at - third) for third in thirds) < 0.1 for at in drawn)
    for kind in ("flown", "optimum", "incenter", "circumcenter", "centroid", "without"):
        assert page.one(f"#distances path.{kind}").get_attribute("d").count("L") == 30


def test_the_slider_moves_the_aircraft_its_worst_points_and_the_readings(show):
    from selenium.webdriver import Keys

    page = show(single())
    page.one("#slider").send_keys(Keys.HOME, *[Keys.RIGHT] * 20)
    assert page.one("#clock").text == "2.0 s"
    ours = MIDDLE_M + 9j
    assert page.middles_m("#map circle.ours") == pytest.approx([ours], abs=0.1)
    # On the southern side, as far from A or B as from the aircraft.
    worst_m = abs(ours) ** 2 / (2 * ours.real)
    assert page.middles_m("#map path.worst") == pytest.approx([worst_m, 120 - worst_m], abs=0.1)
    assert page.one("#flown").text == f"{worst_m:.2f} m"
    assert page.one("#gap").text == f"{worst_m - 40:.2f} m"


def test_the_buttons_the_events_and_the_charts_move_in_time(show):
    from selenium.webdriver.support.wait import WebDriverWait

    page = show(single())
    assert page.one("#events .later td").text == "holding: B is silent"
    for selector, clock in [("#largest", "2.0 s"), ("#events button", "1.5 s"), ("#gaps", "1.5 s")]:
        page.one("#largest").click()
        page.one(selector).click()
        assert page.one("#clock").text == clock
    page.one("#play").click()
    WebDriverWait(page.browser, 60).until(lambda _: page.one("#play").text == "Play")
    assert page.one("#clock").text == "3.0 s"


def test_a_fleet_shows_every_area_and_charts_the_chosen_one(show):
    page = show(fleet())
    assert (len(page.all("#map .triangle")), len(page.all("#map .cell"))) == (2, 8)
    assert page.texts("#areas td:first-child") == page.texts("#area option")
    assert page.one("#gap").text == "0.00 m"
    page.all("#area option")[1].click()
    assert page.one("#gap").text == page.texts("#areas td")[-1] != "0.00 m"
    assert page.middles_m("#map .chosen")[0].real == pytest.approx(120.0, abs=0.1)


def test_the_page_shows_batteries_and_handovers_only_if_there_are_any(show):
    page = show(assess(relieved_flights(("first", ODD))))
    assert page.texts("#handovers td") == ["1.5 s", "first", ODD, "A, B, C"]
    assert page.texts("#battery-key li") == ["first", ODD]
    assert len(page.all("#charges path[class^=battery]")) == 2
    assert {"40 %", "90 %"} <= {*page.texts("#aircraft td")}
    assert page.texts("#figures dd")[-2:] == ["30 %", "0.5 s"]
    page = show(single())
    assert not page.one("#batteries").is_displayed()
    assert not page.all("#handovers")


def test_the_page_shows_the_ground_and_manned_aircraft_only_if_there_are_any(show):
    from selenium.webdriver import Keys

    page = show(amid_traffic())
    page.one("#slider").send_keys(Keys.END, *[Keys.LEFT] * 20)
    assert page.texts("#traffic td") == [ODD, "200 m", "50 m", "yes"]
    assert page.texts("#map text.traffic") == [ODD]
    (ours,), (manned,) = page.middles_m("#map circle.ours"), page.middles_m("#map .manned")
    assert manned - ours == pytest.approx(200j, abs=4.1)
    state, height, clearance = page.texts("#aircraft td")[1:4]
    assert (state, height) == ("tracking, gives way", "3.0 m")
    ground_m = -10.0 - float(page.one("#clock").text.split()[0])
    assert float(clearance.split()[0]) == pytest.approx(3.0 - ground_m, abs=0.11)
    assert page.texts("#figures dd")[-2:] == ["206 m", "1.5 s"]
    ground, flown = (page.one(f"#heights .{kind}").rect for kind in ("ground", "battery0"))
    assert ground["y"] > flown["y"] + flown["height"]
    assert not page.all("img")
    page = show(single())
    assert not any(page.one(part).is_displayed() for part in ("#terrain", "#manned"))


def test_names_stay_text(show):
    page = show(odd_names(), title=ODD)
    assert page.browser.title == ODD
    assert (len(page.all("img")), len(page.all("script"))) == (0, 2)
    for selector in ("h1", "summary", "details td", "#events td", "#aircraft td"):
        assert page.texts(selector)[0] == ODD, selector
    assert page.texts("#map text.mesh")[0] == page.texts("#unequal th")[1] == f"A{ODD}"
    assert page.texts("#map text.priority") == [f"{ODD} ×2"]
    assert len(page.all("#map path.no-fly")) == 1


@pytest.mark.parametrize("flight", [fleet, odd_names, amid_traffic, grounded])
def test_the_page_fits_a_phone(show, flight):
    page = show(flight(), title=ODD, width=360)
    root = page.one("html")
    assert root.get_property("scrollWidth") == root.get_property("clientWidth")
    assert page.all("#map circle.ours")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flight", [single, fleet, odd_names, amid_traffic, grounded])
def test_the_picture_shows_the_aircraft_whatever_the_names(flight):
    pixels = imread(io.BytesIO(picture_png(flight(), ODD)))[..., :3]
    height, width, _ = pixels.shape
    on_the_map = pixels[: int(0.85 * height), : width // 2]
    assert (abs(on_the_map * 255 - (0xEE, 0x7C, 0x1B)).max(axis=2) < 1).sum() > 50
