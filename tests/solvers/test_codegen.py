import gc
import os
import subprocess
import sys
import weakref

import numpy as np
import pytest

from popdash.solvers.codegen import exponential
from tests.support import ROOT

LOOP = """from popdash.solvers.codegen.jit import compiled
from parts import OFFSET, scaled

@compiled
def loop(x):
    return scaled(x) + OFFSET
"""
PARTS = """from popdash.solvers.codegen.jit import inlined
OFFSET = {offset}

@inlined
def scaled(x):
    return {factor} * x
"""


def test_a_cached_loop_follows_changes_in_other_files(tmp_path):
    (tmp_path / "loop.py").write_text(LOOP)

    def result_and_cache_hits(factor, offset):
        (tmp_path / "parts.py").write_text(PARTS.format(factor=factor, offset=offset))
        code = "from loop import loop; print(loop(1), len(loop.stats.cache_hits))"
        environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        done = subprocess.run([sys.executable, "-Bc", code], cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return tuple(map(int, done.stdout.split()))

    assert result_and_cache_hits(factor=2, offset=10) == (12, 0)
    assert result_and_cache_hits(factor=2, offset=10) == (12, 1)
    assert result_and_cache_hits(factor=3, offset=10) == (13, 0)
    assert result_and_cache_hits(factor=3, offset=20) == (23, 0)


def test_exp_holds_its_code_while_it_runs(monkeypatch):
    """As when another thread's copy takes its place in the cache."""
    compile_exp, loop, made = exponential._exp.__wrapped__, exponential._exponentiate, []

    def uncached():
        native = compile_exp()
        made.append(weakref.ref(native))
        return native

    def checked_loop(address, values):
        gc.collect()
        assert made[0]() is not None
        loop(address, values)

    monkeypatch.setattr(exponential, "_exp", uncached)
    monkeypatch.setattr(exponential, "_exponentiate", checked_loop)
    values = np.arange(20.0)
    exponential.exponentiate(values)
    assert values == pytest.approx(np.exp(np.arange(20)), rel=1e-15)
