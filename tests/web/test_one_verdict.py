"""The library, the badge, pins, exports and lessons judge a run alike, and measure a fit alike."""

import numpy as np
import pytest

import popdash
from popdash.analysis.dynamics import Flow
from popdash.analysis.fitting.losses import PLAIN_LOSS
from popdash.analysis.fitting.objective import Objective
from popdash.analysis.fitting.target import Target
from popdash.observations.built_in import examples
from popdash.page.link import open_values
from popdash.page.pins import pinned_runs
from popdash.page.run_settings import write_pins
from popdash.page.tasks import measures_of
from popdash.wording import number
from tests.support import ask, scipy_solution, text_of

# RK4 is Simpson's rule here, which is exact for a cubic. So its one step lands on t^4, with nothing known between.
ONE_STEP = {"equations": "x' = 4*t^3; x(0) = 0", "method": "rk4", "step": 20, "t_end": 20}
# Each step multiplies x by 1 - h for Euler, and the truth by exp(-h).
DECAY = {"equations": "x' = -x; x(0) = 1", "method": "euler"}


def opened(library, values):
    state, notices = open_values(values, library)
    assert not notices
    return state


def remark(library, values):
    return ask(library, "export", state=values, kind="csv")["remark"]


def pin_label(library, values):
    pins = write_pins((opened(library, values),))
    [pin] = pinned_runs(opened(library, values | {"pins": pins}))
    return pin.label


@pytest.mark.parametrize(
    ("values", "level", "error", "caveat"),
    [
        (ONE_STEP, "approximate", 0, " (approximate)"),
        (DECAY | {"step": 0.1, "t_end": 1}, "approximate", np.exp(-1) - 0.9**10, " (approximate)"),
        (DECAY | {"step": 0.5, "t_end": 1}, "wrong", np.exp(-1) - 0.5**2, " (not trusted after t = 0)"),
        (DECAY | {"step": 0.001, "t_end": 1}, "accurate", np.exp(-1) - 0.999**1000, ""),
    ],
)
def test_every_place_gives_the_same_verdict(library, values, level, error, caveat):
    model = popdash.parse_model(values["equations"])
    verdict = popdash.check(popdash.simulate(model, **{key: values[key] for key in ("t_end", "method", "step")}))
    assert verdict.level == level and verdict.error == pytest.approx(error, abs=1e-7)

    chip = ask(library, state=values)["regions"]["verdict"][-1]
    assert chip["props"]["className"] == f"chip {level}" and verdict.finding in text_of(chip)
    assert remark(library, values) == ("" if level == "accurate" else verdict.message)
    assert pin_label(library, values) == f"A: as now{caveat}"
    assert measures_of(opened(library, values)).known["error"]() == verdict.error


def test_the_csv_says_when_a_run_is_right_only_at_its_steps(library):
    assert "Between its steps the curve is off" in remark(library, ONE_STEP)


def test_the_axis_in_use_decides_the_verdict(library):
    # By t = 100 Euler is too low by a factor of (exp(-0.1) / 0.9)^1000, about 200. A linear axis hides that.
    linear = DECAY | {"step": 0.1, "t_end": 100}
    logarithmic = linear | {"log": 1}
    assert "Wrong on the log axis" in text_of(ask(library, state=logarithmic)["regions"]["verdict"])
    assert remark(library, logarithmic).startswith("On a log axis")
    assert "not trusted after" in pin_label(library, logarithmic)
    assert remark(library, linear).startswith("The curve is off")
    assert pin_label(library, linear).endswith("(approximate)")


def test_one_sum_of_squares(library):
    example = examples()["hare-lynx"]
    values = {"model": example.model, "scenario": example.scenario, "data": "hare-lynx", "tab": "data", "rtol": 1e-10}
    state = opened(library, values)
    alpha, beta, gamma, delta = (state.params[name] for name in ("alpha", "beta", "gamma", "delta"))

    def rates(t, populations):
        x, y = populations
        return [alpha * x - beta * x * y, delta * x * y - gamma * y]

    times = example.counts.t - example.counts.t[0]
    counts = np.column_stack([example.counts.columns[example.columns[name]] for name in "xy"])
    expected = ((scipy_solution(rates, list(state.start.values()), times[-1])(times) - counts) ** 2).sum()

    target = Target.of(state.problem(), example.counts, example.columns, PLAIN_LOSS)
    objective = Objective(state.problem(), target, ["alpha"])
    assert objective.cost(objective.point(objective.given)) == pytest.approx(expected, rel=1e-6)
    assert measures_of(state).known["cost"]() == pytest.approx(expected, rel=1e-6)
    assert f"Sum of squares {number(expected, 4)}." in text_of(ask(library, state=values)["regions"]["counts"])


def test_a_model_opens_only_the_tabs_that_its_dynamics_offer(library, monkeypatch):
    assert opened(library, {"tab": "accuracy"}).tab == "accuracy"
    monkeypatch.setattr(Flow, "tabs", ("explore", "data"))
    state, [notice] = open_values({"tab": "accuracy"}, library)
    assert state.tab == "explore" and "Choose from explore or data" in notice
