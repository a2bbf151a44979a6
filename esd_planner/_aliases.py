"""The import hook that serves `_moved.py`, so that released names work where they were."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections import defaultdict
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

from esd_planner._moved import MOVED

_PLACES = {f"esd_planner.{old}": f"esd_planner.{new}" for old, new in MOVED.items()}
_MODULES = {old.partition(":")[0] for old in _PLACES}
_replaced: defaultdict[tuple[ModuleType, str], list[object]] = defaultdict(list)


def _warn(old: str, frames_up: int) -> None:
    text = f"{old} is now {_PLACES[old]}".replace(":", ".")
    warnings.warn(text, DeprecationWarning, stacklevel=frames_up + 2)


class _Alias(ModuleType):
    """A module that has moved, or has lost names. Assigning works too, as `mock.patch` needs."""

    def __getattr__(self, name: str) -> object:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if place := self.__place(name):
            return getattr(*place)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        # Python sets each submodule on its package, and an old one must not replace the new.
        if not isinstance(value, _Alias) and (place := self.__place(name)) and hasattr(*place):
            _replaced[place].append(getattr(*place))
            setattr(*place, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        # A patch does not find the name in our own __dict__, so it undoes itself by deleting.
        if (place := self.__place(name)) and _replaced[place]:
            setattr(*place, _replaced[place].pop())
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        prefix, new = f"{self.__name__}:", _PLACES.get(self.__name__)
        lost = (old.removeprefix(prefix) for old in _PLACES if old.startswith(prefix))
        return sorted({*vars(importlib.import_module(new) if new else self), *lost})

    def __place(self, name: str) -> tuple[ModuleType, str] | None:
        if (old := f"{self.__name__}:{name}") in _PLACES:
            _warn(old, frames_up=2)
            module, _, name = _PLACES[old].partition(":")
            return importlib.import_module(module), name
        if self.__name__ in _PLACES and not name.startswith("__"):
            return importlib.import_module(_PLACES[self.__name__]), name
        return None


class _Importer(SourceFileLoader):
    @classmethod
    def find_spec(
        cls, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _PLACES:
            is_package = any(old.startswith(f"{name}.") for old in _MODULES)
            return ModuleSpec(name, cls(name, ""), is_package=is_package)
        if name in _MODULES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = cls(name, spec.origin)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Alias(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        if self.name in _PLACES:
            importlib.import_module(_PLACES[self.name])
            _warn(self.name, frames_up=1)
        else:
            super().exec_module(module)


def install() -> None:
    """Go before Python's own finders, which would take a left-over file for the old module."""
    sys.meta_path.insert(0, _Importer)
