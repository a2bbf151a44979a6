"""The commands of docs/tutorial.md, and what it says that each one prints."""

import re
from dataclasses import dataclass
from pathlib import Path

_PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
_STEP = re.compile(r"```sh\n(.*?)```(?:(?:(?!```).)*```text\n(.*?)```)?", re.DOTALL)
_NUMBER = r"-?\d+(?:\.\d+)?"


@dataclass(frozen=True)
class Step:
    script: str
    shown: str

    def command(self, replacements=None):
        """The script as a shell runs it, with the test's own folders and devices."""
        script = self.script
        for theirs, ours in (replacements or {}).items():
            script = script.replace(theirs, str(ours))
        return "bash", "-ec", script

    def missing_from(self, output):
        """The lines that are shown but were not printed. Numbers may differ; … is any text."""
        assert self.shown, f"the tutorial shows no output for {self.script}"
        lines = filter(None, self.shown.splitlines())
        return [line for line in lines if not re.search(_pattern(line), output)]


def _pattern(line):
    def piece(text):
        words = (_NUMBER.join(map(re.escape, re.split(_NUMBER, word))) for word in text.split())
        return r" +".join(words)

    return ".*".join(map(piece, line.split("…")))


def _sections():
    _, *parts = re.split(r"^##+ (?:\d+\. )?(.*)\n", _PAGE, flags=re.MULTILINE)
    for heading, text in zip(parts[::2], parts[1::2], strict=True):
        if steps := [Step(*found) for found in _STEP.findall(text)]:
            yield heading, steps


STEPS = dict(_sections())
"""By the heading that they stand under."""
