"""Outside ``indicators/``, no code asks which indicator it has."""

import ast
import re
import subprocess
import sys

import pytest

from btm_pipeline.compat.folders import FOLDERS
from btm_pipeline.resources import PACKAGE, resource

NAMES = "|".join(FOLDERS)
ASKING = re.compile(rf"(is|has|for)_({NAMES})|tfr|mcpr", re.IGNORECASE)


def questions(code):
    """Where an indicator's name is compared, looked up or matched, or names a variable."""
    for node in ast.walk(ast.parse(code)):
        name = getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "arg", "")
        if ASKING.fullmatch(name or ""):
            yield node.lineno
        match node:
            case ast.Compare() | ast.MatchValue():
                parts = ast.walk(node)
            case ast.Subscript(slice=key) | ast.Call(args=[key, *_]):
                parts = [key]
            case ast.Dict(keys=keys) if "percent" not in [getattr(k, "value", 0) for k in keys]:
                parts = keys  # beside "percent", "proportion" is a unit
            case _:
                parts = []
        if any(isinstance(part, ast.Constant) and part.value in FOLDERS for part in parts):
            yield node.lineno


@pytest.mark.parametrize(
    "code",
    ['a == "tfr"', 'a in ("mcpr", b)', 'a["mcpr"]', '{"proportion": 1}', "a.is_tfr", 'f("tfr")'],
)
def test_the_search_finds_each_way_of_asking(code):
    assert list(questions(code)) == [1]


def test_no_shared_code_asks_which_indicator_it_has():
    own = {*PACKAGE.glob("indicators/**/*.py"), PACKAGE / "compat" / "retired_indicators.py"}
    shared = set(PACKAGE.rglob("*.py")) - own
    found = [f"{file}:{line}" for file in shared for line in questions(file.read_text("utf-8"))]
    texts = [*PACKAGE.rglob("*.html"), *resource("sql").rglob("*.sql")]
    found += [file for file in texts if re.search(rf"\bis_({NAMES})\b", file.read_text("utf-8"))]
    assert found == []


def test_reading_the_settings_imports_no_numerical_library():
    code = (
        "import sys; from btm_pipeline.config import parse_config, template;"
        "parse_config(template.template('newest'));"
        "print(*{'numpy', 'pandas', 'scipy', 'xarray', 'duckdb'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == []
