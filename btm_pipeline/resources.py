"""Find the Stan programs, SQL and Dagster settings, in an installed wheel or in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def resource(*parts: str) -> Path:
    """The path of a shipped file, such as ``resource("stan", "mcpr.stan")``."""
    bundled = PACKAGE / "_bundled"
    return (bundled if bundled.is_dir() else PACKAGE.parent).joinpath(*parts)


def sql(name: str) -> str:
    """The text of ``sql/<name>.sql``."""
    return resource("sql", f"{name}.sql").read_text(encoding="utf-8")
