"""The systemd unit, and the pages that must agree with the code."""

import shutil
import subprocess
from pathlib import Path

import pytest

from esd_planner.autopilot.firmware.supported import PROFILES

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not on PATH")
def test_systemd_accepts_the_unit():
    command = ["systemd-analyze", "verify", ROOT / "config/esd-planner.service"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    # A misspelt key is only a warning. Other units of this machine may have theirs.
    assert "esd-planner.service" not in result.stdout + result.stderr
    assert result.returncode == 0


def test_the_deployment_page_has_every_safe_value():
    page = (ROOT / "docs/install.md").read_text(encoding="utf-8")
    for profile in PROFILES.values():
        for rule in profile.RULES:
            assert f"| `{rule.name}` | {rule.safe_value:g} |" in page
