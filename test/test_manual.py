"""The manual's links lead somewhere, and its Python gives what it shows."""

import doctest
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.link_bench import running, safe_vehicle

import esd_planner
from esd_planner.model.vehicle import Firmware

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.long
@pytest.mark.parametrize("firmware", Firmware)
def test_the_librarys_whole_flight_takes_off_serves_and_lands(firmware):
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    (program,) = re.findall(r"```python\n(import .*?)```", page, re.DOTALL)
    vehicle = safe_vehicle(firmware)
    with running(vehicle) as (url, _):
        program = program.replace("udpin:127.0.0.1:14540", url)
        output = subprocess.check_output([sys.executable, "-c", program], text=True, timeout=150)
    states = [line.partition(":")[0] for line in output.splitlines()]
    flown = ["starting", "taking_off", "tracking", "returning", "landing", "yielded"]
    assert [state for state in dict.fromkeys(states) if state in flown] == flown
    assert not vehicle.armed
    assert abs(vehicle.local_motion.position_m) < 1.0


@pytest.mark.long
def test_the_librarys_examples_give_what_they_show(monkeypatch):
    monkeypatch.chdir(ROOT)
    results = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False)
    assert results.attempted
    assert not results.failed


def test_the_public_interface_is_named_by_todays_names():
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(esd_planner[\w.]*)` \| (.*?) \|", page, re.MULTILINE)
    public = {module: re.findall(r"\w+", names) for module, names in rows}
    assert sorted(public["esd_planner"]) == esd_planner.__all__
    del public["esd_planner"]
    for module, names in public.items():
        found = importlib.import_module(module)
        assert {getattr(found, name).__module__ for name in names} == {module}


def test_the_files_that_developers_are_sent_to_exist():
    """A bare file name lies in the folder of the path before it."""
    page = (ROOT / "docs/development.md").read_text(encoding="utf-8").partition("## Tests")[0]
    paths, folder = [], ""
    for named_folder, name in re.findall(r"((?:\w+/)*)([a-z_][\w]*\.(?:py|txt))", page):
        folder = named_folder or folder
        paths.append(folder + name)
    assert len(paths) > 25
    assert [
        p for p in paths if not ((ROOT / p).exists() or (ROOT / "esd_planner" / p).exists())
    ] == []
