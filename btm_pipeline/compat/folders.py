"""Indicators written for an earlier release, as a package of modules with agreed names.

Setting ``FOLDERS[name]`` to such a package registers it. Its modules are ``indicator`` (with
``INDICATORS``) and ``cleaning`` (``RULES``), and optionally ``presentation``, ``derivation``,
``update``, ``weights`` and ``simulator``. A family's ``model`` is ``module:Class`` within it.
"""

from collections.abc import Callable, Iterator, MutableMapping
from importlib import import_module, resources
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from btm_pipeline.contract import PLUGINS, Indicator, plugin_of
from btm_pipeline.contract.plugin import Plugin
from btm_pipeline.errors import InputError


class _Folders(MutableMapping[str, str]):
    def __getitem__(self, name: str) -> str:
        plugin = PLUGINS[name]
        if isinstance(plugin, FolderPlugin):
            return plugin.package
        return type(plugin).__module__.rpartition(".")[0]

    def __setitem__(self, name: str, package: str) -> None:
        PLUGINS[name] = FolderPlugin(name, package)

    def __delitem__(self, name: str) -> None:
        del PLUGINS[name]

    def __iter__(self) -> Iterator[str]:
        return iter(PLUGINS)

    def __len__(self) -> int:
        return len(PLUGINS)


FOLDERS = _Folders()


def part(indicator: str, module: str) -> ModuleType:
    """One module of an indicator's folder."""
    plugin_of(indicator)
    return import_module(f"{FOLDERS[indicator]}.{module}")


def has_part(indicator: str, module: str) -> bool:
    """Whether an indicator's folder has a module."""
    return find_spec(f"{FOLDERS[indicator]}.{module}") is not None


class FolderPlugin(Plugin):
    """Finds each piece of an indicator's code by its agreed name."""

    def __init__(self, name: str, package: str) -> None:
        self.name, self.package = name, package

    def _find(self, module: str, name: str) -> Any:
        return getattr(part(self.name, module), name, None) if has_part(self.name, module) else None

    def _call(self, module: str, function: str, *arguments: Any) -> Any:
        found = self._find(module, function)
        return found(*arguments) if found else None

    @property
    def indicator(self) -> Indicator:
        return next(x for x in part(self.name, "indicator").INDICATORS if x.name == self.name)

    def rules(self) -> Any:
        return part(self.name, "cleaning").RULES[self.name]

    def models(self) -> dict[str, Any]:
        paths = {name: each.model.partition(":") for name, each in self.indicator.families.items()}
        return {name: getattr(part(self.name, path[0]), path[2]) for name, path in paths.items()}

    def settings(self) -> Any:
        from btm_pipeline.compat.retired_settings import ModelSettings

        return ModelSettings

    def derivation(self) -> Any:
        return self._find("derivation", "DERIVATION")

    def presentation(self) -> Any:
        return self._find("presentation", "PRESENTATION")

    def editions(self) -> Any:
        file = resources.files(self.package) / "editions.toml"
        return file if file.is_file() else None

    def updater(self) -> Any:
        from btm_pipeline.analysis.updated import Updater
        from btm_pipeline.models.base import Model

        def prepare(*arguments: Any) -> Callable[..., Any]:
            if len(arguments[-1]):
                raise InputError(f"An update of {self.name} cannot leave out its base's rows.")
            local = self._call("update", "updater", *arguments[:-1])

            def refit(member: Any, sample: Callable[..., Any]) -> Any:
                if isinstance(found := local(member), Model):
                    return sample(found)
                return found(sample) if callable(found) else found

            return refit

        statistics = has_part(self.name, "service_statistics")
        own = Updater(prepare, self._find("update", "read"), statistics)
        return own if has_part(self.name, "update") else None

    def read_weights(self, source: Any, options: Any) -> Any:
        about = self.indicator
        if not (about.mixes or (source.edition and source.name in about.weights.values())):
            return None
        is_plain = source.edition or options == type(options)()
        return self._call("weights", "read_weights", source, *([] if is_plain else [options]))

    def read_published(self, source: Any, step: int) -> Any:
        return self._call("weights", "read_published", source, step)

    def simulated_data(self) -> Any:
        return self._call("simulator", "simulate")

    def simulated_weights(self) -> Any:
        return self._call("simulator", "simulate_weights")
