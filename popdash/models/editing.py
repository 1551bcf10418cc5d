"""A model's text with other values in it, and a model with other text or other names."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from popdash.errors import PopdashError
from popdash.models.language.equations import Equations
from popdash.models.language.parser import parse_equations
from popdash.models.language.statement import Defines, read_statement, read_statements
from popdash.models.language.tokens import Token, split_lines, statements
from popdash.models.model import Model
from popdash.wording import exact

_EDITED = " (edited)"


def _overwrite(lines: list[str], tokens: list[Token], text: str) -> None:
    """Puts `text` in the place of `tokens`, which may run over several lines."""
    first, last = tokens[0], tokens[-1]
    # Tokens count lines and columns from 1, and Python from 0.
    before = lines[first.line - 1][: first.column - 1]
    after = lines[last.line - 1][last.column - 1 + len(last.text) :]
    lines[first.line - 1 : last.line] = [before + text + after]


def text_with_values(equations: Equations, params: Mapping[str, float], start: Mapping[str, float]) -> str:
    """The text with these values. Only the numbers that differ are rewritten, so comments and layout stay."""
    lines = split_lines(equations.text.rstrip())
    old_values = {**equations.params, **equations.start}
    unwritten = {(Defines.VALUE, name): value for name, value in params.items()}
    unwritten |= {(Defines.START, name): value for name, value in start.items()}

    # From the end backwards, so that rewriting a value does not move those that are still to do.
    for statement in reversed(read_statements(equations.text)):
        value = unwritten.pop((statement.kind, statement.name), None)
        if value is None:
            continue
        # x(0) = K/2 would give another start once K has changed, so it too must become a number.
        is_formula = any(token.kind == "name" for token in statement.body)
        would_drift = is_formula and params != equations.params
        if would_drift or value != old_values[statement.name]:
            _overwrite(lines, statement.body, exact(value))

    # What the text never gave a value goes on a new last line.
    added = []
    for (kind, name), value in unwritten.items():
        left_hand_side = f"{name}(0)" if kind is Defines.START else name
        added.append(f"{left_hand_side} = {exact(value)}")
    if added:
        lines.append(", ".join(added))
    return "\n".join(lines) + "\n"


def _readable_statements(line: str) -> list[list[Token]]:
    try:
        return list(statements(line))
    except PopdashError:
        return []


def draft_with_values(draft: str, params: Mapping[str, float], start: Mapping[str, float]) -> str:
    """Rewrites these values where a draft gives them. It goes line by line, since a draft may have mistakes."""
    values = {(Defines.VALUE, name): value for name, value in params.items()}
    values |= {(Defines.START, name): value for name, value in start.items()}
    rewritten = []
    for line in split_lines(draft):
        alone = [line]
        for tokens in reversed(_readable_statements(line)):
            with suppress(PopdashError):
                statement = read_statement(tokens)
                value = values.get((statement.kind, statement.name))
                # The draft may have turned a parameter into a formula, which is no old value.
                has_names = any(token.kind == "name" for token in statement.body)
                is_helper = has_names and statement.kind is Defines.VALUE
                if value is not None and statement.body and not is_helper:
                    _overwrite(alone, statement.body, exact(value))
        rewritten += alone
    return "\n".join(rewritten)


def _keeps_its_role(name: str, old: Equations, new: Equations) -> bool:
    """Whether a species is still a species, or a parameter still a parameter."""
    if name in old.species:
        return name in new.species
    return name in new.params


@lru_cache(maxsize=128)
def edited(model: Model, text: str) -> Model:
    """The model with new text. Labels and ranges stay while the names do, and while they still make sense."""
    old = model.equations
    new = parse_equations(text)
    shares_a_species = not set(new.species).isdisjoint(old.species)
    # "Prey" is no label for an x that now swings below zero.
    still_populations = new.signed <= old.signed
    if not (shares_a_species and still_populations):
        return Model(new, t_end=model.t_end, step=model.step, time_unit=model.time_unit)

    # The description, the conserved quantity and the exact solution are true of the old rates only.
    same_rates = new.rates == old.rates and new.species == old.species
    kept = model if same_rates else Model(new, units=model.units, t_end=model.t_end, step=model.step)
    return replace(
        kept,
        equations=new,
        id="",
        amount_unit=model.amount_unit,
        time_unit=model.time_unit,
        title=model.title.removesuffix(_EDITED) + _EDITED,
        sliders={name: slider for name, slider in model.sliders.items() if _keeps_its_role(name, old, new)},
        presets=(),
        sweep=model.sweep if model.sweep in new.params else "",
    )


@lru_cache(maxsize=128)
def renamed(model: Model, labels: tuple[tuple[str, str], ...], amount_unit: str, time_unit: str) -> Model:
    """`labels` are pairs of a symbol and its new label. An empty unit leaves the model's own.

    Models are compared by identity, so the cache lets each request find what was worked out for the last one.
    """
    sliders = dict(model.sliders)
    for name, label in labels:
        slider = model.slider(name)
        # Only its author knows which capitals a name needs, so sentences take it as it was typed.
        called = label if name in model.species else ""
        sliders[name] = replace(slider, label=label, words=slider.words._replace(called=called))
    amount_unit = amount_unit or model.amount_unit
    return replace(model, sliders=sliders, amount_unit=amount_unit, time_unit=time_unit or model.time_unit)
