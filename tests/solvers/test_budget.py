"""Work that a server's limit cut short says so, and is never kept for a later caller."""

import pytest

import popdash
from popdash.solvers.budget import Memory, cache_unless_cut_short, limited, out_of_time
from popdash.solvers.simulate import pose, solve

# The pulse adds 1000 * 0.001.
PULSE = popdash.parse_model("x' = 1000*heav(t - 7.31)*heav(7.311 - t); x(0) = 1")


def test_a_pulse_missed_for_lack_of_time_is_found_later():
    with limited(seconds=0):
        hurried = solve(pose(PULSE))
        verdict = popdash.check(hurried)
    assert hurried.cut_short and verdict.cut_short
    assert verdict.level == "unchecked" and "computing time" in verdict.message
    run = popdash.simulate(PULSE)
    assert run.y[-1, 0] == pytest.approx(2) and not run.cut_short
    assert popdash.check(hurried).level == "wrong"


def test_only_finished_work_is_cached():
    calls = []

    @cache_unless_cut_short(size=4)
    def work(key):
        calls.append(key)
        with limited(seconds=60):
            return "part" if out_of_time() else "whole"

    with limited(seconds=0) as outer:
        assert [work(1), work(1)] == ["part", "part"]
    assert outer.cut_short
    assert [work(1), work(1)] == ["whole", "whole"]
    with limited(seconds=0) as outer:
        assert work(1) == "whole"
    assert len(calls) == 3 and not outer.cut_short


def test_a_lack_of_memory_is_a_cut_and_the_problems_own_budget_is_not():
    problem = pose(popdash.get_model("lotka-volterra"), t_end=1000)
    with limited(memory=Memory(10_000)):
        cramped = solve(problem)
    own = solve(problem._replace(max_steps=100))
    assert cramped.stop and cramped.cut_short
    assert own.stop and not own.cut_short
