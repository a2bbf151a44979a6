"""Hand ROS the parameters as the user meant them.

Left alone, ROS ignores a file whose heading is not the node's full name, takes the last of two
values for one name in silence, refuses [1, 1.5] and any file that is not UTF-8, and lets a section
that names the node beat a `-p`.
"""

from __future__ import annotations

import re
import tempfile
from collections.abc import Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import yaml

from esd_planner.files.decoding import decoded

OVERRIDDEN = "overridden."
"""Put before the name of a file's parameter that a `-p` sets too, so that the two never meet."""

_SECTION = "ros__parameters"
_LAYOUT = f'begin it with the lines "/**:" and "  {_SECTION}:", and indent the parameters further'
_LARGEST_BYTES = 1_000_000
_DEEPEST = 32

_Edit = tuple[int, int, str]
"""Where a piece of the text starts and ends, and what takes its place. No line number changes."""


@dataclass(frozen=True)
class _File:
    path: Path
    text: str
    headings: list[str]
    is_mended: bool


class ParameterFiles:
    """The files that a node's arguments name. Raises ValueError if one cannot be used."""

    def __init__(self, args: Sequence[str], node_name: str) -> None:
        """`node_name` is the node's name without a namespace, unless the arguments change it."""
        self._args = list(args)
        options = list(enumerate(pairwise(args), start=1))
        for _, (flag, word) in reversed(options):  # ROS takes the first of several names.
            if flag in ("-r", "--remap") and word.startswith(("__node:=", "__name:=")):
                node_name = word.partition(":=")[2]
        typed = set()
        for index, (flag, word) in options:
            if flag in ("-p", "--param"):
                self._args[index] = rule = _mended_rule(word, node_name)
                typed.add(rule.partition(":=")[0])
        self._files = {
            index: _load(Path(word).expanduser(), typed)
            for index, (flag, word) in options
            if flag == "--params-file"
        }

    @contextmanager
    def arguments(self) -> Iterator[list[str]]:
        """The arguments, with a passing copy of each file that ROS would not read as it is."""
        words = list(self._args)
        with ExitStack() as copies:
            for index, file in self._files.items():
                path = file.path
                if file.is_mended:
                    path = Path(copies.enter_context(tempfile.TemporaryDirectory()), path.name)
                    path.write_bytes(file.text.encode())
                words[index] = str(path)
            yield words

    def unused(self, node_name: str) -> Iterator[str]:
        """A warning for each file that has nothing for the node of that full name."""
        for file in self._files.values():
            if not any(_matches(heading, node_name) for heading in file.headings):
                yield (
                    f"{file.path} is ignored: it is for {', '.join(file.headings)}, and this "
                    f"node is {node_name}; begin the file with /**: to suit any name"
                )

    def text_of(self, name: str, node_name: str) -> str:
        """The last value that the files give that parameter of that node; empty if none does."""
        values = [
            str(value.value)
            for file in self._files.values()
            for heading, (_, section) in zip(
                file.headings, _sections(_parse(file.text)), strict=True
            )
            if _matches(heading, node_name) and isinstance(section, yaml.MappingNode)
            for key, value in section.value
            if key.value == name
        ]
        return values[-1] if values else ""


def _load(path: Path, typed: Container[str]) -> _File:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
        if len(data) > _LARGEST_BYTES:
            raise ValueError(f"it is over {_LARGEST_BYTES // 10**6} MB")
        text, headings = _mended(decoded(data), typed)
    except OSError as error:
        raise ValueError(f"the parameter file {path} cannot be read: {error.strerror}") from error
    except ValueError as error:
        raise ValueError(f"the parameter file {path} cannot be used: {error}") from error
    return _File(path, text, headings, text.encode() != data or not path.is_file())


def _mended(text: str, typed: Container[str]) -> tuple[str, list[str]]:
    """The text for ROS, and the names of the nodes that it is for."""
    sections = list(_sections(_parse(text)))
    if not sections:
        raise ValueError(f"it has no {_SECTION}; {_LAYOUT}")
    headings = ["/".join(key.value.strip("/") for key in keys) for keys, _ in sections]
    edits = [edit for _, section in sections for edit in _as_floats(section)]
    edits += [
        (key.start_mark.index, key.end_mark.index, OVERRIDDEN + key.value)
        for _, section in sections
        for key in _keys(section)
        if str(key.value) in typed
    ]
    for index, ((first, *_), _) in enumerate(sections):
        name = headings[index]
        # A bare name is meant for that node wherever it runs, unless the file tells such apart.
        if name.isidentifier() and not any(each.endswith(f"/{name}") for each in headings):
            headings[index] = f"**/{name}"
            edits.append((first.start_mark.index, first.end_mark.index, f"/**/{name}"))
    return _edited(text, edits), [f"/{heading}" for heading in headings]


def _mended_rule(rule: str, node_name: str) -> str:
    name, sign, value = rule.partition(":=")
    # ROS would drop NODE:NAME:=VALUE in silence if the node has a namespace.
    name = name.removeprefix(f"{node_name}:")
    with suppress(ValueError):  # ROS says what is wrong with it.
        value = _edited(value, list(_as_floats(_parse(value))))
    return name + sign + value


def _parse(text: str) -> yaml.Node | None:
    try:
        _check_shape(text)
        root: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        at_tab = error.problem_mark and text.startswith("\t", error.problem_mark.index)
        hint = "; indent with spaces, not tabs" if at_tab else ""
        raise ValueError(f"line {line} is not YAML: {error.problem}{hint}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError("it is not YAML") from error
    return root


def _check_shape(text: str) -> None:
    """Stop at the first thing that ROS refuses, since nesting makes the parser ever slower."""
    in_list: list[bool] = []
    for event in yaml.parse(text, yaml.SafeLoader):
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            raise ValueError(f"line {line} has an alias, which ROS refuses")
        if isinstance(event, yaml.CollectionStartEvent):
            if any(in_list):
                raise ValueError(f"line {line} nests something in a list, which ROS refuses")
            if len(in_list) == _DEEPEST:
                raise ValueError(f"line {line} is nested past the limit of {_DEEPEST} levels")
            in_list.append(isinstance(event, yaml.SequenceStartEvent))
        elif isinstance(event, yaml.CollectionEndEvent):
            in_list.pop()


def _sections(
    node: yaml.Node | None, keys: tuple[yaml.Node, ...] = ()
) -> Iterator[tuple[tuple[yaml.Node, ...], yaml.Node]]:
    """Each `ros__parameters`, with the keys that lead to it."""
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        line = key.start_mark.line + 1
        if key.value == _SECTION and keys:
            _refuse_repeats(value)
            yield keys, value
        elif isinstance(key, yaml.ScalarNode) and isinstance(value, yaml.MappingNode):
            yield from _sections(value, (*keys, key))
        else:
            raise ValueError(f"line {line} stands outside a node's {_SECTION}; {_LAYOUT}")


def _keys(section: yaml.Node) -> list[yaml.Node]:
    return [key for key, _ in section.value] if isinstance(section, yaml.MappingNode) else []


def _refuse_repeats(section: yaml.Node) -> None:
    lines: dict[str, int] = {}
    for key in _keys(section):
        name, line = str(key.value), key.start_mark.line + 1
        if name in lines:
            raise ValueError(f"lines {lines[name]} and {line} both set {name}; keep one")
        lines[name] = line


def _as_floats(node: yaml.Node | None) -> Iterator[_Edit]:
    """Give the whole numbers of a list a decimal point, if other numbers in it have one."""
    if isinstance(node, yaml.MappingNode):
        for _, value in node.value:
            yield from _as_floats(value)
    elif isinstance(node, yaml.SequenceNode) and any(n.tag.endswith(":float") for n in node.value):
        for item in node.value:
            if item.tag.endswith(":int"):
                yield item.end_mark.index, item.end_mark.index, ".0"


def _edited(text: str, edits: list[_Edit]) -> str:
    pieces: list[str] = []
    done = 0
    for start, end, replacement in sorted(edits):
        pieces += text[done:start], replacement
        done = end
    return "".join(pieces) + text[done:]


def _matches(heading: str, node_name: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = [wildcards.get(part, f"/{re.escape(part)}") for part in heading.split("/") if part]
    return re.fullmatch("".join(parts), node_name) is not None
