"""A program written against a release keeps working. released_names.py made the list."""

import functools
import importlib
from importlib.util import find_spec
from pathlib import Path

import pytest
from released_names import arguments

pytestmark = pytest.mark.filterwarnings("ignore:esd_planner:DeprecationWarning")


def read_list():
    modules = {}
    for line in Path(__file__).with_name("released_9b4f3ec.txt").read_text().splitlines():
        if not line.startswith(" "):
            names = modules[line] = {}
            continue
        name, bracket, words = line.strip().removesuffix(")").partition("(")
        names[name] = words.replace(",", "").split() if bracket else None
    return modules


RELEASED = read_list()


def takes_every_call(now, then):
    """Whether the arguments keep their names, order and defaults, and no new one is needed."""

    def in_order(words):
        first_mark = next((i for i, word in enumerate(words) if word[0] == "*"), len(words))
        return [word.rstrip("=") for word in words[:first_mark]]

    return (
        in_order(now)[: len(in_order(then))] == in_order(then)
        and all(word in now or f"{word}=" in now for word in then if word != "*")
        and all(word in then or word[0] == "*" or word[-1] == "=" for word in now)
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b= * c=", True),
        ("a= b= d= * e= c=", True),
        ("a b * c=", False),
        ("a d= b= * c=", False),
        ("a * b= c=", False),
        ("a b= * e c=", False),
        ("a b=", False),
        ("x b= * c=", False),
    ],
)
def test_what_counts_as_a_break(now, fits):
    assert takes_every_call(now.split(), ["a", "b=", "*", "c="]) is fits


@pytest.mark.parametrize("module_name", RELEASED)
def test_each_name_is_there_and_takes_its_arguments(module_name):
    try:
        module = importlib.import_module(module_name)
        for name, then in RELEASED[module_name].items():
            thing = functools.reduce(getattr, name.split("."), module)
            assert then is None or takes_every_call(arguments(thing), then), (name, then)
    except ModuleNotFoundError as error:
        of_ros = module_name.startswith("esd_planner.ros") and "esd_planner" not in error.name
        if find_spec("rclpy") or not of_ros:
            raise
        pytest.skip("needs ROS 2")
