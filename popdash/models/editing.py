"""A model's text with other values in it, and a model with other text."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from popdash.models.language.equations import Equations
from popdash.models.language.parser import parse_equations, read_statement
from popdash.models.language.tokens import split_lines, statements
from popdash.models.model import Model
from popdash.wording import exact


def text_with_values(equations: Equations, params: Mapping[str, float], start: Mapping[str, float]) -> str:
    """Only the numbers that differ are rewritten, so comments and layout stay."""
    lines = split_lines(equations.text.rstrip())
    unwritten = {("value", name): value for name, value in params.items()}
    unwritten |= {("start", name): value for name, value in start.items()}
    for statement in map(read_statement, reversed(statements(equations.text))):
        value = unwritten.pop((statement.kind, statement.name), None)
        first, last = statement.body[0], statement.body[-1]
        follows = any(token.kind == "name" for token in statement.body) and params != equations.params
        if value is not None and (follows or value != {**equations.params, **equations.start}[statement.name]):
            before, after = (
                lines[first.line - 1][: first.column - 1],
                lines[last.line - 1][last.column - 1 + len(last.text) :],
            )
            lines[first.line - 1 : last.line] = [before + exact(value) + after]
    added = [f"{name}{'(0)' * (kind == 'start')} = {exact(value)}" for (kind, name), value in unwritten.items()]
    return "\n".join([*lines, *([", ".join(added)] if added else [])]) + "\n"


@lru_cache(maxsize=128)
def edited(model: Model, text: str) -> Model:
    """Labels and ranges stay while the names do, unless the variables have stopped being populations."""
    old, new = model.equations, parse_equations(text)
    related = new.signed <= old.signed and not set(new.species).isdisjoint(old.species)
    if not related:
        return Model(new, t_end=model.t_end, step=model.step)
    same_role = [name for name in model.sliders if (name in old.species) == (name in new.species)]
    sliders = {name: model.sliders[name] for name in same_role if name in new.params or name in new.species}
    unchanged = new.rates == old.rates and new.species == old.species
    return replace(
        model if unchanged else Model(new, units=model.units, t_end=model.t_end, step=model.step),
        equations=new,
        id="",
        title=f"{model.title.removesuffix(' (edited)')} (edited)",
        sliders=sliders,
        presets=(),
        sweep=model.sweep if model.sweep in new.params else "",
    )
