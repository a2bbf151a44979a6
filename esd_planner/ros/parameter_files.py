"""ROS silently ignores a parameter file whose heading is not the node's full name."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path

_HEADING = re.compile(r"""^["']?([\w/*]+)["']?:""", re.MULTILINE)
_BARE_NAME = re.compile(r"^/?(\w+)(?=:(?:\s|#.*\n)+ros__parameters)", re.MULTILINE)
_LARGEST_BYTES = 10_000_000


class ParameterFiles:
    """The files that a node's arguments name. Raises ValueError if one cannot be read."""

    def __init__(self, args: Sequence[str]) -> None:
        self._args = args
        self._texts = {
            index: _for_any_namespace(_read(Path(name)))
            for index, (flag, name) in enumerate(pairwise(args), start=1)
            if flag == "--params-file"
        }

    @contextmanager
    def arguments(self) -> Iterator[list[str]]:
        """The arguments, with a passing copy of each file that ROS would not read as it is."""
        words = list(self._args)
        with ExitStack() as copies:
            for index, text in self._texts.items():
                path = Path(words[index])
                if path.read_bytes() != text.encode():
                    copy = Path(copies.enter_context(tempfile.TemporaryDirectory()), path.name)
                    copy.write_bytes(text.encode())
                    words[index] = str(copy)
            yield words

    def unused(self, node_name: str) -> Iterator[str]:
        """A warning for each file that has nothing for the node of that full name."""
        for index, text in self._texts.items():
            headings = _HEADING.findall(text)
            if headings and not any(_matches(heading, node_name) for heading in headings):
                yield (
                    f"{self._args[index]} is ignored: it is for {', '.join(headings)}, and this "
                    f"node is {node_name}; begin the file with /**: to suit any name"
                )


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"the parameter file {path} cannot be read: {error.strerror}") from error
    if len(data) > _LARGEST_BYTES:
        raise ValueError(f"the parameter file {path} is over {_LARGEST_BYTES // 10**6} MB")
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _for_any_namespace(text: str) -> str:
    """A file for one node's bare name, as in `supplementary:`, is meant for it wherever it runs."""
    return _BARE_NAME.sub(r"/**/\1", text) if len(_HEADING.findall(text)) == 1 else text


def _matches(heading: str, node_name: str) -> bool:
    """A heading may also be a namespace, with the node's name nested below it."""
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = [wildcards.get(part, f"/{re.escape(part)}") for part in heading.split("/") if part]
    return re.fullmatch("".join(parts) + "(/.*)?", node_name) is not None
