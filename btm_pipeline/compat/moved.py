"""Keep the import paths and names of earlier releases working, from the table in ``moved.toml``."""

import sys
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

_ROOT = "btm_pipeline"
#: By old module: where each name is now, and under "" the module that has the rest.
_TABLE: dict[str, dict[str, str]] = defaultdict(dict)
#: By module: the attributes and arguments that it gets back once it has been imported.
_MENDS: dict[str, dict[str, str]] = defaultdict(dict)


def install() -> None:
    """Have ``import`` consult the table."""
    for old, new in _entries():
        module, _, name = f"{_ROOT}.{old}".partition(":")
        moves = _TABLE[module]
        if "(" in name or "." in name:
            _MENDS[module][name] = new
        else:
            moves[name] = f"{_ROOT}.{new}"
    for module in list(_TABLE):  # `from package import module` also works as an attribute.
        package, _, name = module.rpartition(".")
        _TABLE[package].setdefault(name, module)
    sys.meta_path.insert(0, _Finder())


def _entries() -> Iterator[tuple[str, str]]:
    """The table's pairs of old and new paths, with each ``{a b}`` and ``*`` written out."""
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    for old, new in tomllib.loads(text).items():
        start, _, listed = old.removesuffix("}").partition("{")
        for name in listed.split() or [""]:
            yield start + name, new.replace("*", name)


class _Finder(MetaPathFinder):
    """Steps in when a module that the table names is imported, whether or not it still exists."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _TABLE:
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Finder))
        spec = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if spec is None:
            return ModuleSpec(name, _Gone(), is_package=True)
        create = spec.loader.create_module  # type: ignore[union-attr]
        spec.loader.create_module = lambda spec: create(spec) or _Forwarding(name)  # type: ignore[method-assign, union-attr]
        execute = spec.loader.exec_module  # type: ignore[union-attr]
        spec.loader.exec_module = lambda module: _mended(module, execute)  # type: ignore[method-assign, union-attr]
        return spec


def _mended(module: ModuleType, execute: Callable[[ModuleType], None]) -> None:
    """Execute a module, and give its classes and functions their old attributes and arguments."""
    execute(module)
    for old, new in _MENDS[module.__name__].items():
        path, _, argument = old.removesuffix(")").partition("(")
        *classes, name = path.split(".")
        owner = reduce(getattr, classes, module)
        if argument:
            setattr(owner, name, _also_taking(getattr(owner, name), argument, new))
        elif new.endswith("()"):
            setattr(owner, name, _calling(f"{_ROOT}.{new[:-2]}"))
        else:
            setattr(owner, name, property(_calling(f"{_ROOT}.{new}")))


def _also_taking(function: Callable[..., Any], old: str, new: str) -> Callable[..., Any]:
    @wraps(function)
    def renaming(*args: Any, **keywords: Any) -> Any:
        return function(*args, **{new if key == old else key: v for key, v in keywords.items()})

    return renaming


def _calling(function: str) -> Callable[..., Any]:
    return lambda *args, **keywords: resolve_name(function)(*args, **keywords)


class _Forwarding(ModuleType):
    """A module that also offers the names that have left it."""

    def __getattr__(self, name: str) -> Any:
        moves = _TABLE[self.__name__]
        if name in moves:
            return resolve_name(moves[name]) if ":" in moves[name] else import_module(moves[name])
        if "" in moves and not name.startswith("__") and not self._holds_module(name):
            return getattr(import_module(moves[""]), name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def _holds_module(self, name: str) -> bool:
        return hasattr(self, "__path__") and find_spec(f"{self.__name__}.{name}") is not None


class _Gone(Loader):
    """A module that moved whole becomes the new one, so that patching either patches both."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        moves = _TABLE[module.__name__]
        if list(moves) == [""]:
            sys.modules[module.__name__] = import_module(moves[""])
