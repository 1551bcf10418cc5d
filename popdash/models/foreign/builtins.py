"""The functions of R, Python and MATLAB that models use, applied to formulas and vectors."""

from functools import reduce

from popdash.models.foreign.dialects import MATLAB, PYTHON, Dialect, R, Unsure
from popdash.models.foreign.values import Missing, Span, Value, Vector, scalar
from popdash.models.language.expression import ONE, TWO, ZERO, Node, node
from popdash.models.language.grammar import BUILT_IN
from popdash.models.language.parser import MAX_SPECIES

Arguments = list[tuple[str | None, Value]]  # each with its name, if it was given one

_CONVERSIONS = ("array", "asarray", "float", "double", "tuple", "as.numeric", "as.double", "as.list", "as.vector")
_BLANK_VECTORS = ("zeros", "empty", "numeric")
_SPANS = (":", "seq", "linspace", "arange", "range")


def joined(arguments: Arguments) -> Vector:
    """R's c() and MATLAB's [ ], which take the items of a vector in place of the vector."""
    whole = Vector()
    for label, value in arguments:
        if isinstance(value, Vector) and label is None:
            whole.items += value.items
            whole.labels += value.labels
        elif value is not None:
            whole.append(label, value)
    return whole


def _blank(sizes: list[Value]) -> Vector:
    """zeros(2) or zeros(2, 1). An item that is never set is not taken for a zero, but refused."""
    lengths = [scalar(size) for size in joined([(None, size) for size in sizes]).items]
    longer = [length for length in lengths if length is not ONE] or [ONE]
    if len(longer) > 1 or longer[0].op != "number" or longer[0].value > MAX_SPECIES:
        raise Unsure("a matrix, or a vector whose length is a formula")
    return Vector.of([None] * int(longer[0].value))


def _span(name: str, arguments: Arguments) -> Span:
    named = {label: value for label, value in arguments if label}
    unnamed = [value for label, value in arguments if not label]
    if name in ("arange", "range") and len(unnamed) == 1 and "stop" not in named:
        unnamed.insert(0, ZERO)
    ends = []
    for labels in (("from", "start"), ("to", "stop")):
        given = [named[label] for label in labels if label in named]
        if not given and not unnamed:
            raise Unsure("these times")
        ends.append(scalar(given[0] if given else unnamed.pop(0)))
    return Span(ends[0], ends[1], reaches_last=name == "linspace" and "endpoint" not in named)


def _on_numbers(name: str, args: list[Node], dialect: Dialect) -> Node:
    match name, args:
        case "heaviside", [u] if dialect is MATLAB:  # a half at zero
            return node("/", node("+", node("sign", u), ONE), TWO)
        case "heaviside", [u, at_zero] if dialect is PYTHON:
            return node("heav", u) if at_zero is ONE else node("if", u, node("heav", u), at_zero)
        case "square", [u] if dialect is PYTHON:
            return node("^", u, TWO)
    ours = dialect.functions.get(name)
    if ours is None:
        raise Unsure(f"the function {name}")
    if len(args) != {**BUILT_IN, "^": 2}[ours]:
        raise Unsure(f"{name} with {len(args)} arguments")
    return node(ours, *args)


def apply_built_in(name: str, arguments: Arguments, dialect: Dialect) -> Value:
    values = [value for _, value in arguments]
    if name == "c" and dialect is R:
        return joined(arguments)
    if (name, dialect.name) in (("list", "R"), ("dict", "Python")):
        return Vector(values, [label for label, _ in arguments])
    if name in _SPANS:
        return _span(name, arguments)
    if name == "matrix":
        raise Unsure("a matrix")
    if any(label for label, _ in arguments):
        raise Unsure(f"{name} with a named argument")

    match name, values:
        case _, [Vector() as vector] if name in (*_CONVERSIONS, "list"):
            return Vector(list(vector.items), list(vector.labels))
        case _, [Node() | Missing() as value] if name in _CONVERSIONS:
            return value
        case "unname", [value]:
            return Vector.of(value.items) if isinstance(value, Vector) else value
        case "zeros_like" | "empty_like", [Vector(items=items)]:
            return Vector.of([None] * len(items))
        case "size" | "len" | "length" | "numel", [Vector(items=items)]:
            return node("number", value=float(len(items)))
        case "sum", [Vector(items=[_, *_] as items)]:
            return reduce(lambda total, item: node("+", total, item), map(scalar, items))
    if name in _BLANK_VECTORS:
        return _blank(values)
    if name not in (*dialect.functions, "heaviside", "square"):
        raise Unsure(f"the function {name}")
    return _on_numbers(name, [scalar(value) for value in values], dialect)
