"""Keep the import paths of earlier releases working, from the table in ``moved.toml``."""

import sys
import tomllib
from collections import defaultdict
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

#: By old module: where each name is now, and under "" the module that has the rest.
_TABLE: dict[str, dict[str, str]] = defaultdict(dict)


def install() -> None:
    """Have ``import`` consult the table."""
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    for old, new in tomllib.loads(text).items():
        module, _, name = f"{__package__}.{old}".partition(":")
        _TABLE[module][name] = f"{__package__}.{new}"
    for module in list(_TABLE):  # `from package import module` also works as an attribute.
        package, _, name = module.rpartition(".")
        _TABLE[package].setdefault(name, module)
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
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
        return spec


class _Forwarding(ModuleType):
    """A module that also offers the names that have left it."""

    def __getattr__(self, name: str) -> Any:
        moves = _TABLE[self.__name__]
        if name in moves:
            module, _, attribute = moves[name].partition(":")
            return getattr(import_module(module), attribute) if attribute else import_module(module)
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
