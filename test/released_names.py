"""What a release offers to programs: each module's public names, with their arguments.

To list a release, run this file with a checkout of it on PYTHONPATH, and with rclpy installed.
"""

import ast
import importlib
import inspect
import pkgutil

import esd_planner

_MARKS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}


def arguments(thing):
    """As in ["a", "b=", "*", "c="], where = stands for any default. None if it takes none."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    words = []
    for each in parameters:
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        words.append(_MARKS.get(each.kind, "") + each.name + "=" * (each.default is not each.empty))
    return words


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("esd_planner"):
            yield from ((each.asname or each.name, node) for each in node.names)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            targets = getattr(node, "targets", None) or [node.target]
            names = (name for target in targets for name in ast.walk(target))
            yield from ((name.id, node) for name in names if isinstance(name, ast.Name))


def _lines(owner, body, prefix):
    for name, node in dict(_defined(body)).items():
        # A dataclass's field with a default factory is only an argument.
        if name.startswith("_") or not hasattr(owner, name):
            continue
        thing = getattr(owner, name)
        is_enum = hasattr(thing, "__members__")
        is_called = isinstance(node, ast.FunctionDef | ast.ClassDef) and not is_enum
        words = arguments(thing) if is_called else None
        yield prefix + name + ("" if words is None else f"({', '.join(words)})")
        if isinstance(node, ast.ClassDef):
            yield from _lines(thing, node.body, f"{prefix}{name}.")


def listing():
    """Each module's name, and under it, indented, what it defines or takes from the package."""
    found = pkgutil.walk_packages(esd_planner.__path__, "esd_planner.")
    for name in ["esd_planner", *(each.name for each in found if "._" not in each.name)]:
        module = importlib.import_module(name)
        body = ast.parse(inspect.getsource(module)).body
        yield name
        lazy = (f"  {each}" for each in getattr(module, "__all__", ()))
        yield from dict.fromkeys((*_lines(module, body, "  "), *lazy))


if __name__ == "__main__":
    print(*listing(), sep="\n")
