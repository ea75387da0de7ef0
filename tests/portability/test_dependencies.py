"""What can be checked of the dependencies with no network. `make wheels` checks the rest."""

import tomllib

from packaging.requirements import Requirement

from tests.conftest import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
GROUPS = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
DECLARED = [Requirement(text) for group in GROUPS for text in group]
LOCKED = list(map(Requirement, (ROOT / "constraints.txt").read_text("utf-8").splitlines()))


def test_every_dependency_has_a_lower_bound():
    assert [r.name for r in DECLARED if not {s.operator for s in r.specifier} & {">=", "=="}] == []


def test_the_lock_holds_exact_versions_and_no_address():
    assert [r.name for r in LOCKED if r.url or {s.operator for s in r.specifier} != {"=="}] == []


def test_the_lock_meets_every_bound_on_every_system():
    systems = [("linux", "x86_64"), ("win32", "AMD64"), ("darwin", "arm64"), ("darwin", "x86_64")]
    for platform, machine in systems:
        system = {"sys_platform": platform, "platform_machine": machine}
        declared, locked = (
            [r for r in each if not r.marker or r.marker.evaluate(system)]
            for each in (DECLARED, LOCKED)
        )
        versions = {r.name: next(iter(r.specifier)).version for r in locked}
        assert [str(r) for r in declared if versions[r.name] not in r.specifier] == [], system
