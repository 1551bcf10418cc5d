"""An R, Python or MATLAB program as equation text."""

import ast
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from popdash.models.foreign.dialects import Dialect, R, Unsure, WrongLength
from popdash.models.foreign.script import assigned_by, follow_script, read_script
from popdash.models.foreign.solver_call import Problem, from_call, without_call
from popdash.models.foreign.tracer import Tracer
from popdash.models.foreign.values import Ledger, Missing, Span, Value, Vector, scalar
from popdash.models.language.expression import TIME, Node, constant, evaluate, names_in, node, substitute
from popdash.models.language.helpers import Expander
from popdash.models.language.parser import MAX_SPECIES
from popdash.models.language.printing import Notation
from popdash.wording import exact, listing, quoted

_MOST_LINES_QUOTED = 4  # of those that are left out
_HOUSEKEEPING = re.compile(r"\s*(import|from|library|require|clear|clc|close|global|rm)\b|\s*[\"']")
_DERIVATIVE = re.compile(r"d[._]?(\w+?)(?:[._]?dt)?")  # dS, dSdt, dS.dt


class Translated(NamedTuple):
    lines: list[str]
    notes: list[str]
    t_end: float | None = None


def _number(tree: Node, ledger: Ledger) -> float:
    """The value of a formula in the script's own numbers."""
    trees = [tree]
    while defined := ledger.definitions.keys() & names_in(trees):
        trees = substitute(trees, {name: ledger.definitions[name] for name in defined})
    trees = Expander([]).expand(trees)
    if names_in(trees) or not math.isfinite(value := float(evaluate(trees, {})[0])):
        raise Unsure("a value that the text does not give")
    return value


def _as_vector(value: Value) -> Vector:
    return value if isinstance(value, Vector) else Vector.of([value])


def _returned_names(problem: Problem) -> list[str]:
    """S and I, from R's list(c(dS, dI))."""
    for part in ast.walk(problem.function.body):
        match part:
            case ast.Call(func=ast.Name(id="list"), keywords=[ast.keyword(value=rates), *_]):
                items = [keyword.value for keyword in rates.keywords] if isinstance(rates, ast.Call) else [rates]
                found = [_DERIVATIVE.fullmatch(getattr(item, "id", "")) for item in items]
                if all(found):
                    return [each[1] for each in found if each]
    return []


def _trace(problem: Problem, labels: Sequence[str | None], tracer: Tracer) -> tuple[list[Node], list[Node]]:
    """The species and their rates. Every solver pairs the two by position, whatever they are called."""
    dialect = tracer.dialect
    stem = [*problem.function.arguments, "y", "y"][1 if problem.time_first else 0]
    species = []
    for index, label in enumerate(labels, start=dialect.first_index):
        numbered = f"{stem}{index}" if len(labels) > 1 else stem
        species.append(tracer.ledger.new(label or numbered, provisional=not label))
    state = Vector(list(species), list(labels))
    leading: list[Value] = [TIME, state] if problem.time_first else [state, TIME]
    result = tracer.apply(problem.function, [*((None, each) for each in leading), *problem.extra])
    if dialect is R:
        if not isinstance(result, Vector) or not result.items:
            raise Unsure("a function that does not return list(c(...))")
        result = result.items[0]
    rates = _as_vector(result).items
    if len(rates) != len(species) or None in rates:
        raise WrongLength("a function that does not return one rate for each species")
    return species, [tracer.ledger.undefined(r.name) if isinstance(r, Missing) else scalar(r) for r in rates]


def _trace_without_start(problem: Problem, tracer: Tracer) -> tuple[list[Node], list[Node]]:
    """The function itself tells how many species there are: with any other number it does not add up."""
    if tracer.dialect is R and (names := _returned_names(problem)):
        return _trace(problem, names, tracer)
    doubts = []
    for count in range(1, MAX_SPECIES + 1):
        try:
            return _trace(problem, [None] * count, tracer)
        except Unsure as doubt:
            doubts.append(doubt)
    raise next((doubt for doubt in doubts if not isinstance(doubt, WrongLength)), doubts[0])


def _times(problem: Problem, tracer: Tracer) -> tuple[float, float] | None:
    with suppress(Unsure):
        match tracer.value(problem.times, tracer.top) if problem.times else None:
            case Span(first=first, last=last) | Vector(items=[Node() as first, *_, Node() as last]):
                return _number(first, tracer.ledger), _number(last, tracer.ledger)
    return None


def _written(
    species: list[Node], rates: list[Node], starts: list[float], first_time: float, ledger: Ledger
) -> Translated:
    definitions = ledger.definitions
    # dS = ... and then `return dS` is one equation, and needs no helper.
    for index, rate in enumerate(rates):
        if rate.value in definitions and (names_in([definitions[rate.value]]) or ledger.wanted[rate.value][:1] == "d"):
            rates[index] = definitions[rate.value]
    needed = set(names_in(rates))
    for placeholder in reversed(definitions):
        if placeholder in needed:
            needed.update(names_in([definitions[placeholder]]))
    defined = [placeholder for placeholder in definitions if placeholder in needed]
    undefined = [each.value for each in ledger.without_value.values() if each.value in needed]
    names = ledger.final_names([*(each.value for each in species), *undefined, *defined])
    if not names.keys() >= needed - {"t", "pi"}:
        raise Unsure("a function that keeps a value from one call to the next")

    def write(tree: Node) -> str:
        if first_time:
            [tree] = substitute([tree], {"t": node("+", TIME, constant(first_time))})
        return Notation(names=names).write(tree)

    lines = [f"{names[each.value]}' = {write(rate)}" for each, rate in zip(species, rates, strict=True)]
    lines += [f"{names[placeholder]} = {write(definitions[placeholder])}" for placeholder in defined]
    lines += [f"{names[placeholder]} = 1  # no value was given" for placeholder in undefined]
    if starts:
        pairs = zip(species, starts, strict=True)
        lines.append(", ".join(f"{names[each.value]}(0) = {exact(start)}" for each, start in pairs))
    notes = []
    if undefined:
        notes.append(f"No value was found for {listing(names[each] for each in undefined)}, so 1 stands in.")
    return Translated(lines, notes)


def _left_out(text: str, statements: Sequence[ast.stmt], used: set[str], solver: ast.stmt | None) -> list[str]:
    lines = text.split("\n")
    solved_at = statements.index(solver) if solver else len(statements)
    unused = [each for each in statements[:solved_at] if used.isdisjoint(assigned_by(each))]
    numbers = sorted({each.lineno for each in (*unused, *statements[solved_at + 1 :])})
    shown = [quoted(lines[number - 1].strip()) for number in numbers if not _HOUSEKEEPING.match(lines[number - 1])]
    if len(shown) > _MOST_LINES_QUOTED:
        shown[_MOST_LINES_QUOTED:] = [f"{len(shown) - _MOST_LINES_QUOTED} more"]
    return [f"Left out: {listing(shown)}."] if shown else []


def translate_program(text: str, dialect: Dialect) -> Translated:
    statements = read_script(text, dialect)
    tracer = Tracer(dialect)
    notes = []
    solver = None
    if found := follow_script(statements, tracer):
        solver, call = found
        problem = from_call(call, tracer)
    else:
        problem, name = without_call(tracer)
        notes.append(f"No solver is called, so {name} is taken to give the rates.")

    start = tracer.value(problem.start, tracer.top) if problem.start else None
    starts = []
    if start is None or isinstance(start, Missing):
        species, rates = _trace_without_start(problem, tracer)
    else:
        state = _as_vector(start)
        species, rates = _trace(problem, state.labels, tracer)
        with suppress(Unsure):
            starts = [_number(scalar(item), tracer.ledger) for item in state.items]
        returned = _returned_names(problem) if dialect is R else []
        if returned != state.labels and set(returned) == set(state.labels):
            raise Unsure("rates that are returned in another order than the state's, which deSolve would mix up")
    if not starts:
        notes.append("No start values were found.")

    first_time, t_end = 0.0, None
    if times := _times(problem, tracer):
        first_time, t_end = times[0], times[1] - times[0]
        if not 0 < t_end < math.inf:
            raise Unsure("times that do not run forwards")
    elif solver:
        notes.append("The times could not be read, so the run starts at t = 0.")
    if first_time:
        notes.append(f"Runs start at t = 0 here, which stands for the script's time {exact(first_time)}.")

    written = _written(species, rates, starts, first_time, tracer.ledger)
    return Translated(written.lines, notes + written.notes + _left_out(text, statements, tracer.used, solver), t_end)
