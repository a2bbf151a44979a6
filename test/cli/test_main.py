"""The esd-planner command as a whole."""

import os
import subprocess
import sys

import pytest

from esd_planner import __version__
from esd_planner.cli.main import COMMANDS, main

# None in sys.modules makes an import fail as if the module were not installed.
WITHOUT = """
import sys
sys.modules[sys.argv.pop(1)] = None
from esd_planner.cli.main import main
sys.exit(main())
"""


def without(module, *words):
    command = [sys.executable, "-c", WITHOUT, module, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: esd-planner {command}")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"esd-planner {__version__}\n"


@pytest.mark.parametrize("words", [["demo"], ["node"], ["run", "mesh_player"]], ids=" ".join)
def test_without_ros_one_line_says_how_to_get_it(words):
    result = without("rclpy", *words)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"esd-planner {words[0]}: this needs ROS 2")
    assert 'pip install ".[ros]"' in line


@pytest.mark.long
def test_a_terminal_without_unicode_gets_escapes():
    command = [sys.executable, "-m", "esd_planner", "replay", "--help"]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert b"m/s\\xb2" in subprocess.check_output(command, env=environment)


def test_a_reader_that_has_had_enough_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "esd_planner", "solve", "0,0", "100,0", "30,80"]
    with os.fdopen(writer, "wb") as pipe:
        result = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (result.returncode, result.stderr) == (141, b"")


def test_a_missing_library_is_named():
    result = without("pyproj", "replay", "tracks.csv")
    assert result.returncode == 2
    assert result.stderr.startswith("esd-planner replay: Python finds no pyproj;")
