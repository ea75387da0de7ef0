"""The manual's table of public names pins each public module's ``__all__``."""

import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import btm_pipeline

PAGE = (Path(__file__).parents[1] / "docs/python.md").read_text(encoding="utf-8")
ROWS = [re.findall(r"`([\w.]+)`", row) for row in re.findall(r"^\| `btm_pipeline.*", PAGE, re.M)]
PUBLIC = {module: names for module, *names in ROWS}


@pytest.mark.parametrize("module", PUBLIC)
def test_a_module_offers_just_the_names_that_the_manual_lists(module):
    offered = {}
    exec(f"from {module} import *", offered)
    assert sorted(offered.keys() - {"__builtins__"}) == sorted(PUBLIC[module])
    assert all(inspect.getdoc(each) for each in offered.values() if callable(each))


def test_no_other_module_claims_to_be_public():
    package = Path(btm_pipeline.__file__).parent
    claiming = {
        ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
        for file in package.rglob("*.py")
        if re.search(r"^__all__ =", file.read_text(encoding="utf-8"), re.M)
    }
    assert claiming - {"btm_pipeline.api"} == PUBLIC.keys()


@pytest.mark.parametrize("name", sorted({*PUBLIC["btm_pipeline.services"]} - {"ask"}))
def test_each_service_is_the_function_named_as_its_command(name):
    from btm_pipeline.cli import main

    assert name in [*main.commands, "save", "preview", "compare"]  # `--save`, and the page's
    assert "Args:" in getattr(import_module(f"btm_pipeline.services.{name}"), name).__doc__


def test_each_package_says_what_it_does_and_where_to_start():
    for module in pkgutil.iter_modules(btm_pipeline.__path__, "btm_pipeline."):
        if module.ispkg and module.name != "btm_pipeline.compat":
            assert re.search(r"\b[Ss]tart\s", import_module(module.name).__doc__), module.name
