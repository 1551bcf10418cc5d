"""Pinned runs: faint curves that stay while the sliders move on."""

from string import ascii_uppercase

from popdash.analysis.accuracy.measurement import Level, measure
from popdash.analysis.accuracy.verdict import Verdict, verdict_of
from popdash.figures.pinned import Pinned
from popdash.models.model import Model
from popdash.page import budgets
from popdash.page.run_settings import RunSettings
from popdash.page.state import PageState
from popdash.page.symbols import spoken_name
from popdash.solvers.budget import cache_unless_cut_short, limited
from popdash.solvers.simulate import solve
from popdash.wording import exact, number

LETTERS = ascii_uppercase
_MOST_NAMED = 3  # settings in one label; more would not fit in a legend
_CACHED_PINS = 256  # a class of fifty, each with every pin in use


def _in_words(settings: RunSettings) -> list[str]:
    """What decides a run, each as it would be named in a label. The order is the same for all runs of a model."""
    method = settings.solver.main
    words = [f"{spoken_name(name)} = {number(value, 5)}" for name, value in settings.params.items()]
    words += [f"{spoken_name(name)}(0) = {number(value, 5)}" for name, value in settings.start.items()]
    words.append(method.title)
    if method.fixed_step:
        words.append(f"h = {number(settings.step)}")
    else:
        words.append(f"tolerance {exact(settings.rtol)}")
    return words


def _differences(state: PageState) -> list[str]:
    """For each pin, its own values of the settings in which any pin differs from the current run."""
    current = _in_words(state)
    pins = [_in_words(pin) for pin in state.pins]
    differing = [index for index, now in enumerate(current) if any(pin[index] != now for pin in pins)]
    labels = []
    for pin in pins:
        # What sets this pin apart comes first, in case the label has to be shortened.
        named = [pin[index] for index in differing if pin[index] != current[index]]
        named += [pin[index] for index in differing if pin[index] == current[index]]
        if len(named) > _MOST_NAMED:
            named[_MOST_NAMED:] = ["…"]
        labels.append(", ".join(named) or "as now")
    return labels


def _caveat(verdict: Verdict, t_end: float, cut_short: bool) -> str:
    doubts = []
    if cut_short:
        doubts.append("cut short by the time limit")
    if verdict.trusted_until < t_end:
        doubts.append(f"not trusted after t = {number(verdict.trusted_until)}")
    elif verdict.level == Level.APPROXIMATE:
        doubts.append("approximate")
    return f" ({', '.join(doubts)})" if doubts else ""


@cache_unless_cut_short(size=_CACHED_PINS)
def _solved(model: Model, pin: RunSettings, log: bool) -> Pinned:
    """A pin is asked for again on every change of a slider, and never changes itself. Its label is its caveat."""
    with limited(seconds=budgets.PIN_SECONDS, steps=budgets.PIN_STEPS) as work:
        run = solve(pin.problem_for(model))
        verdict = verdict_of(measure(run), log)
    return Pinned.of(run, log, _caveat(verdict, pin.t_end, work.cut_short))


def pinned_runs(state: PageState) -> list[Pinned]:
    if not state.pins:
        return []
    runs = []
    for letter, pin, difference in zip(LETTERS, state.pins, _differences(state), strict=False):
        solved = _solved(state.model, pin, state.log)
        runs.append(solved._replace(letter=letter, label=f"{letter}: {difference}{solved.label}"))
    return runs
