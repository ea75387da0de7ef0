"""The embedded engine needs no download and no system library on any platform."""

import re

import bridgestan.compile
import numpy as np
import pytest
from llvmlite import binding

from btm_pipeline.models.programs import program_text
from btm_pipeline.sampling.compiler import machine
from btm_pipeline.sampling.density import Variables
from btm_pipeline.sampling.leapfrog import Compiled
from tests.golden import tables


def test_bridgestan_fetches_nothing_on_windows(monkeypatch, tmp_path, recwarn):
    asked = []
    monkeypatch.setattr(bridgestan.compile, "IS_WINDOWS", True)
    monkeypatch.setattr(bridgestan.compile, "get_bridgestan_path", lambda: asked.append(1) or "")
    monkeypatch.setenv("PATH", str(tmp_path))  # no tbb.dll is found
    variables = Variables("parameters { real<lower=0> x; }", {})
    assert variables.row(np.zeros(1)) == [1]
    assert (asked, recwarn.list) == ([], [])
    assert not bridgestan.compile.WINDOWS_PATH_SET  # the user's own models still get their setup


@pytest.mark.system
@pytest.mark.parametrize(
    ("triple", "processor"),
    [("arm64-apple-darwin", "apple-m1"), ("x86_64-pc-windows-msvc-elf", "x86-64")],
)
def test_the_gradient_compiles_for_other_systems_and_calls_no_library(
    monkeypatch, triple, processor
):
    """LLVM ends the process if it lacks an instruction, or a function that it chose to call."""
    modules, compile_here = [], machine._compile
    monkeypatch.setattr(
        machine, "_compile", lambda ir, *rest: modules.append(ir) or compile_here(ir, *rest)
    )
    model = tables.model(tables.surveys(), "mcpr", "spline-d2-k5")
    Compiled(program_text(model.program), model.stan_data())

    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    target = binding.Target.from_triple(triple).create_target_machine(processor, opt=1, jit=True)
    assembly = target.emit_assembly(binding.parse_assembly(str(modules[0])))
    defined = set(re.findall(r'^"?([\w.]+)"?:', assembly, re.M))
    reference = r"\t(?:bl\t|adrp\tx\d+, |movabsq\t\$|callq\t)"
    used = set(re.findall(reference + r'"?([A-Za-z_.][\w.]*)', assembly))
    assert len(used) > 10
    assert used - defined == set()
