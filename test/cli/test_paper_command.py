"""`esd-planner paper`, against values that were computed apart from this package."""

import contextlib
import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from support.triangles import ISOSCELES_OPTIMA

from esd_planner.cli.main import main


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["paper", "--json", "-o", str(tmp_path_factory.mktemp("paper"))]) == 0
    return json.loads(printed.getvalue())


def finding(exhibit, words):
    (found,) = (each for each in exhibit["findings"] if words in each["quantity"])
    return found


def columns(exhibit):
    names, *rows = csv.reader(Path(exhibit["files"][-1]).read_text().splitlines())
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


def test_each_figure_is_drawn(paper):
    assert list(paper) == ["table1", *(f"figure{number}" for number in range(5, 11))]
    for name in list(paper)[1:]:
        assert imread(paper[name]["files"][0])[..., :3].std() > 0.05


def test_table_1(paper):
    table = columns(paper["table1"])
    for source in ("table", "exact"):
        rows = [table[name] for name in ("alpha_over_pi", f"{source}_y_m", f"{source}_distance_m")]
        assert np.transpose(rows) == pytest.approx(np.array(ISOSCELES_OPTIMA), abs=2e-6)


def test_theorem_2_is_within_a_step_of_the_search(paper):
    assert finding(paper["figure5"], "difference")["ours"] < 0.1


@pytest.mark.parametrize(
    ("name", "words", "published", "ours"),
    [
        ("table1", "first row", 0.106, 0.106),
        ("figure7", "incenter", 35.71, 39.01),
        ("figure7", "circumcenter", 15.91, 15.07),
        ("figure7", "centroid", 21.74, 21.12),
        ("figure8", "slot 2 s", 3.03, 2.96),
        ("figure8", "slot 4 s", 6.15, 5.32),
        ("figure10", "tp 1.2 s", 6.49, 6.40),
        ("figure10", "systems", 38, 38),
    ],
)
def test_the_published_figure_stands_beside_ours(paper, name, words, published, ours):
    found = finding(paper[name], words)
    assert found["published"] == published
    assert found["ours"] == pytest.approx(ours, rel=3e-3)


@pytest.mark.parametrize("name", ["figure6", "figure7"])
def test_algorithm_1_agrees_with_the_exact_solver(paper, name):
    assert finding(paper[name], "Algorithm 1")["ours"] < 1e-6


@pytest.mark.parametrize("name", ["figure6", "figure7", "figure8", "figure9", "figure10"])
def test_no_curve_dips_below_the_optimum(paper, name):
    table = columns(paper[name])
    others = [values for key, values in table.items() if key.endswith("_m") and key != "optimum_m"]
    assert len(others) >= 3
    assert np.all(np.array(others) >= table["optimum_m"])


def test_figure_9_a_slow_computer_needs_a_fast_aircraft(paper):
    def gap_m(words):
        return finding(paper["figure9"], words)["ours"]

    assert gap_m("5 m/s, slot 2 s, tp 1 s") > 1.5 * gap_m("10 m/s, slot 2 s, tp 1 s")
    assert gap_m("10 m/s, slot 2 s, tp 1 s") > gap_m("10 m/s, slot 2 s, tp 0.4 s")
    assert 0.0 < gap_m("5 m/s, predictive") < 0.3


def test_one_exhibit_as_text_with_progress_and_no_file_replaced(tmp_path, capsys):
    (tmp_path / "table1.csv").write_text("mine")
    assert main(["paper", "--only", "table1", "-o", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert ["0.106", "0.10604"] in [line.split()[-2:] for line in printed.out.splitlines()]
    assert "table1-2.csv" in printed.out
    assert "1 of 1" in printed.err
    assert (tmp_path / "table1.csv").read_text() == "mine"


def test_an_output_folder_that_cannot_be_is_refused_before_the_work(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["paper", "-o", str(tmp_path / "taken")]) == 2
    assert "give another as --output" in capsys.readouterr().err
