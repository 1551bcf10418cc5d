"""Expressions multiplied out into sums of terms, to see which terms cancel.

A term is a number times a product of *atoms*. An atom is a variable, or whatever cannot be multiplied out: a switch,
an exponential, a sum that is divided by. Atoms are never given values. So what cancels here cancels at every state and
time, however narrow a pulse or late a switch. An identity such as sin² + cos² = 1 is not seen.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence

from popdash.models.language.expression import FUNCTIONS, Node, constant, evaluate, fold, node

Product = frozenset[tuple[int, int]]  # each atom's number, with its power
Terms = dict[Product, float]  # each product's coefficient, which is never zero

CANCELLED = 2e-13  # a sum this small beside its parts is round-off: about a thousand roundings
_NO_ATOMS: Product = frozenset()
_MOST_TERMS = 2000  # a longer product is kept as an atom, or (x + y + z)^50 would take minutes
_MOST_WORK = 100_000  # terms handled in one call, about a tenth of a second; what is left then is kept as atoms
_HIGHEST_POWER = 8  # a higher one is kept as an atom too
_ODD = ("sin", "tan", "sinh", "tanh", "atan")  # f(-u) = -f(u)
_EVEN = ("abs", "cos", "cosh")  # f(-u) = f(u)


def number_term(value: float) -> Terms:
    return {_NO_ATOMS: value} if value else {}


def combination(parts: Iterable[tuple[float, Terms]]) -> Terms:
    """The sum of each factor times its terms, without those that cancel."""
    return _collected((product, factor * value) for factor, terms in parts for product, value in terms.items())


def _collected(terms: Iterable[tuple[Product, float]]) -> Terms:
    sums: Terms = {}
    sizes: Terms = {}
    for product, value in terms:
        sums[product] = sums.get(product, 0.0) + value
        sizes[product] = sizes.get(product, 0.0) + abs(value)
    # What is infinite or undefined never cancels.
    return {
        key: value for key, value in sums.items() if abs(value) > CANCELLED * sizes[key] or not math.isfinite(value)
    }


def _joined(left: Product, right: Product) -> Product:
    if not left or not right:
        return left or right
    powers = dict(left)
    for atom, power in right:
        powers[atom] = powers.get(atom, 0) + power
    return frozenset(pair for pair in powers.items() if pair[1])


def _key(terms: Terms) -> Hashable:
    return frozenset(terms.items())


def _leading(terms: Terms) -> float:
    """The coefficient of one term, which is the same one in whatever order they were typed."""
    return terms[min(terms, key=sorted)]


class Expander:
    """Multiplies out expressions. Only terms from the same expander can be compared."""

    def __init__(self, params: Mapping[str, float]) -> None:
        self._params = params
        self._numbers: dict[Hashable, int] = {}
        self._divisors: dict[int, Terms] = {}  # the sum that each such atom stands for

    def variable(self, name: str) -> Terms:
        return self._atom(name)

    def expand(self, roots: Sequence[Node], replaced: Mapping[str, Terms] | None = None) -> list[Terms]:
        """`replaced` gives terms to put in place of some variables."""
        known = {name: number_term(value) for name, value in self._params.items()} | dict(replaced or {})

        work = 0

        def terms_of(current: Node, args: list[Terms]) -> Terms:
            nonlocal work
            if current.op == "name":
                return known[current.value] if current.value in known else self.variable(current.value)
            if work > _MOST_WORK:
                return self._atom(current)
            terms = self._apply(current, args)
            work += len(terms) + sum(map(len, args))
            return terms

        return fold(roots, terms_of)

    def is_zero(self, terms: Terms) -> bool:
        """Whether the terms cancel once they are put over a common denominator, as x/(x + y) + y/(x + y) - 1 do."""
        work = 0
        # A divisor can hold only earlier ones, so going backwards clears them all.
        for atom in reversed(self._divisors):
            while any(dict(product).get(atom, 0) < 0 for product in terms):
                products = len(terms) * len(self._divisors[atom])
                work += products
                if products > _MOST_TERMS or work > _MOST_WORK:
                    return False
                terms = self._times_divisor(terms, atom)
        return not terms

    def _times_divisor(self, terms: Terms, atom: int) -> Terms:
        divided = {product: value for product, value in terms.items() if dict(product).get(atom, 0) < 0}
        others = {product: value for product, value in terms.items() if product not in divided}
        cancelled = self._times(divided, {frozenset({(atom, 1)}): 1.0})
        return combination([(1, cancelled), (1, self._times(others, self._divisors[atom]))])

    def _number_of(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def _atom(self, key: Hashable) -> Terms:
        return {frozenset({(self._number_of(key), 1)}): 1.0}

    def _times(self, left: Terms, right: Terms) -> Terms:
        if len(left) * len(right) > _MOST_TERMS:
            return self._atom(("*", _key(left), _key(right)))
        return _collected((_joined(p, q), a * b) for p, a in left.items() for q, b in right.items())

    def _inverse(self, terms: Terms) -> Terms:
        if not terms:
            return number_term(math.nan)
        if len(terms) == 1:
            [(product, value)] = terms.items()
            return {frozenset((atom, -power) for atom, power in product): 1 / value}
        # Scaled to a standard form, so that 2 + 2x and 1 + x are the same atom.
        leading = _leading(terms)
        divisor = {product: value / leading for product, value in terms.items()}
        atom = self._number_of(("sum", _key(divisor)))
        self._divisors[atom] = divisor
        return {frozenset({(atom, -1)}): 1 / leading}

    def _power(self, base: Terms, exponent: int) -> Terms:
        factor = base if exponent > 0 else self._inverse(base)
        result = number_term(1.0)
        for _ in range(abs(exponent)):
            result = self._times(result, factor)
        return result

    def _chosen(self, condition: Terms, if_true: Terms, if_false: Terms) -> Terms:
        """if(c, a, b) is b + s (a - b), where the atom s is 1 or 0."""
        if condition.keys() <= {_NO_ATOMS}:
            return if_true if condition else if_false
        switch = self._atom(("if", _key(condition)))
        difference = combination([(1, if_true), (-1, if_false)])
        return combination([(1, if_false), (1, self._times(switch, difference))])

    def _apply(self, current: Node, args: list[Terms]) -> Terms:
        match current.op:
            case "number":
                return number_term(current.value)
            case "+":
                return combination(zip((1, 1), args, strict=True))
            case "-":
                return combination(zip((1, -1), args, strict=True))
            case "neg":
                return combination([(-1, args[0])])
            case "*":
                return self._times(*args)
            case "/":
                return self._times(args[0], self._inverse(args[1]))
            case "if":
                return self._chosen(*args)
        return self._function(current, args)

    def _function(self, current: Node, args: list[Terms]) -> Terms:
        op = current.op
        numbers = [arg.get(_NO_ATOMS, 0.0) if arg.keys() <= {_NO_ATOMS} else None for arg in args]
        if None not in numbers and (op in FUNCTIONS or op == "^"):
            [value] = evaluate([node(op, *(constant(number or 0.0) for number in numbers))], {})
            return number_term(float(value))
        if op == "^" and numbers[1] is not None and numbers[1] % 1 == 0 and abs(numbers[1]) <= _HIGHEST_POWER:
            return self._power(args[0], int(numbers[1]))
        if op in _ODD + _EVEN and _leading(args[0]) < 0:
            mirrored = self._atom((op, None, (_key(combination([(-1, args[0])])),)))
            return combination([(-1 if op in _ODD else 1, mirrored)])
        if op in ("min", "max"):
            return self._atom((op, frozenset(map(_key, args))))
        return self._atom((op, current.value, tuple(map(_key, args))))
