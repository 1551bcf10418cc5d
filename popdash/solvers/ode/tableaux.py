"""Explicit Runge-Kutta methods as data. Stepping, order and stability region all derive from these."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

Row = tuple[Fraction, ...]


def _row(text: str) -> Row:
    return tuple(map(Fraction, text.split()))


def _rows(*texts: str) -> tuple[Row, ...]:
    return ((), *map(_row, texts))


@dataclass(frozen=True, eq=False)
class Tableau:
    """`a` is the strict lower triangle and `b` the weights.

    An adaptive method has `embedded` weights of one order less. Between steps a run is the cubic
    through the values and slopes at both ends, plus h s²(1 - s)² times the stages weighted by
    `bulge`, which raises it to a quartic.
    """

    title: str
    order: int
    a: tuple[Row, ...]
    b: Row
    embedded: Row = ()
    bulge: Row = ()

    def __post_init__(self) -> None:
        if [len(row) for row in self.a] != list(range(len(self.b))):
            raise ValueError(f"{self.title}: row i of a needs i entries, and b one for each row")
        if sum(self.b) != 1 or (self.embedded and sum(self.embedded) != 1) or sum(self.bulge) != 0:
            raise ValueError(f"{self.title}: weights must sum to 1, and the bulge to 0")

    @property
    def c(self) -> Row:
        """When each stage is taken, as a share of the step."""
        return tuple(sum(row, Fraction(0)) for row in self.a)

    @property
    def adaptive(self) -> bool:
        return bool(self.embedded)

    @cached_property
    def stages(self) -> tuple[Row, ...]:
        """The rows of a, ending with the slope at the step's end, which is the next step's first."""
        last_stage_is_at_the_end = (*self.a[-1], 0) == self.b
        return self.a if last_stage_is_at_the_end else (*self.a, self.b)


TABLEAUX = {
    "euler": Tableau("Euler", 1, _rows(), _row("1")),
    "heun": Tableau("Heun", 2, _rows("1"), _row("1/2 1/2")),
    "midpoint": Tableau("Midpoint", 2, _rows("1/2"), _row("0 1")),
    "rk4": Tableau("RK4", 4, _rows("1/2", "0 1/2", "0 0 1"), _row("1/6 1/3 1/3 1/6")),
    # Bogacki and Shampine 1989.
    "rk23": Tableau("RK23", 3, _rows("1/2", "0 3/4", "2/9 1/3 4/9"), _row("2/9 1/3 4/9 0"), _row("7/24 1/4 1/3 1/8")),
    # Dormand and Prince 1980, with Shampine's 1986 dense output.
    "rk45": Tableau(
        "RK45",
        5,
        _rows(
            "1/5",
            "3/40 9/40",
            "44/45 -56/15 32/9",
            "19372/6561 -25360/2187 64448/6561 -212/729",
            "9017/3168 -355/33 46732/5247 49/176 -5103/18656",
            "35/384 0 500/1113 125/192 -2187/6784 11/84",
        ),
        _row("35/384 0 500/1113 125/192 -2187/6784 11/84 0"),
        _row("5179/57600 0 7571/16695 393/640 -92097/339200 187/2100 1/40"),
        _row(
            "-12715105075/11282082432 0 87487479700/32700410799 -10690763975/1880347072 "
            "701980252875/199316789632 -1453857185/822651844 69997945/29380423"
        ),
    ),
}
DORMAND_PRINCE = TABLEAUX["rk45"]
