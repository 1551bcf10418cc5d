"""Pinned runs: faint curves that stay while the sliders move on."""

from collections.abc import Mapping
from string import ascii_uppercase
from typing import Any

from popdash.analysis.accuracy.measurement import Level, measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.figures.pinned import Pinned
from popdash.models.model import Model
from popdash.page.state import MOST_PINS, PageState, RunValues, main_method, write_pins
from popdash.solvers.budget import cache_unless_cut_short, limited
from popdash.solvers.methods import METHODS
from popdash.solvers.simulate import pose, solve
from popdash.web.components import button
from popdash.web.panels.formulas import spoken_name
from popdash.wording import exact, number

_MOST_NAMED = 3


def _settings(pin: Mapping[str, Any]) -> dict[str, str]:
    """What decides a run, each as it would be named in a label."""
    method = main_method(pin["method"])
    named = {
        key: f"{spoken_name(key[2:])}{'(0)' * (key[0] == 's')} = {number(pin[key], 5)}" for key in pin if key[1] == "."
    }
    control = f"h = {number(pin['step'])}" if METHODS[method].fixed_step else f"tolerance {exact(pin['rtol'])}"
    return named | {"method": METHODS[method].title, "control": control}


def _difference(pin: RunValues, state: PageState) -> str:
    """The settings in which any pin differs from the current run, as this pin has them."""
    own, current, others = _settings(pin), _settings(state.run_values()), list(map(_settings, state.pins))
    differing = [key for key in own if any(other[key] != current[key] for other in others)]
    differing.sort(key=lambda key: own[key] == current[key])
    return (
        ", ".join([*(own[key] for key in differing[:_MOST_NAMED]), *["…"] * (len(differing) > _MOST_NAMED)]) or "as now"
    )


@cache_unless_cut_short(size=256)
def _solved(model: Model, items: tuple[tuple[str, Any], ...], log: bool) -> Pinned:
    """A pin is asked for again on every change of a slider, and never changes itself."""
    pin = dict(items)
    params, start = ({key[2:]: value for key, value in items if key.startswith(prefix)} for prefix in ("p.", "s."))
    method = main_method(pin["method"])
    with limited(seconds=0.15, steps=200_000):
        run = solve(pose(model, params, start, pin["t_end"], method=method, step=pin["step"], rtol=pin["rtol"]))
        verdict = verdict_of(measure(run), log)
    until = verdict.trusted_until
    doubt = f" (not trusted after t = {number(until)})" if until < pin["t_end"] else ""
    return Pinned.of(run, log, doubt or " (approximate)" * (verdict.level == Level.APPROXIMATE))


def pinned_runs(state: PageState) -> list[Pinned]:
    solved = [_solved(state.model, tuple(pin.items()), state.log) for pin in state.pins]
    lettered = zip(ascii_uppercase, state.pins, solved, strict=False)
    return [
        each._replace(letter=letter, label=f"{letter}: {_difference(pin, state)}{each.label}")
        for letter, pin, each in lettered
    ]


def pin_buttons(state: PageState) -> list[Any]:
    full = len(state.pins) == MOST_PINS
    hint = f"At most {MOST_PINS} pins: remove one first" if full else "Keep this run as a faint curve, to compare"
    buttons = [button("Pin", "pin", class_name="quiet", disabled=full, title=hint)]
    for index, letter in enumerate(ascii_uppercase[: len(state.pins)]):
        rest = write_pins(state.pins[:index] + state.pins[index + 1 :])
        buttons.append(button(f"{letter} ×", "set", {"pins": rest}, "quiet", **{"aria-label": f"Remove pin {letter}"}))
    return buttons
