"""Expression trees as LLVM IR. Names never reach the IR: inputs are numbered slots.

Every function is `void evaluate(double *t, double *u, double *p, double *out)`. With several
lanes, each entry of those arrays is that many doubles side by side.
"""

import math
import struct
from collections.abc import Sequence

from popdash.models.language.expression import Node, fold

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_INTRINSICS = {"abs": "fabs", "min": "minimum", "max": "maximum", "^": "pow", "fma": "fmuladd"}
_EXP_TERMS = {"exp": 14, "rough exp": 8}  # right to round-off, and to 1e-8
_LARGEST_UNROLLED_POWER = 16  # up to here, multiplying is faster than pow and as exact
# ln 2 in two parts. The first has so few bits that its product with any exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_EXPONENT_BIAS, _MANTISSA_BITS = 1023, 52  # of a 64-bit float
_EXP_UNDERFLOWS, _EXP_OVERFLOWS = -707, 709.8  # beyond these, exp(x) is not a normal float


def emit(
    outputs: Sequence[Node], states: Sequence[str], params: Sequence[str], lanes: int, clock: Sequence[str]
) -> str:
    """`clock`, `states` and `params` name the entries of t, u and p. Outputs may also use "fma" and "rough exp"."""
    writer = _Writer(lanes)
    slots = {name: ("%t", index) for index, name in enumerate(clock)}
    slots |= {name: ("%u", index) for index, name in enumerate(states)}
    slots |= {name: ("%p", index) for index, name in enumerate(params)}

    def translate(current: Node, args: list[str]) -> str:
        if current.op == "number":
            return writer.literal(current.value)
        if current.op == "name":
            return writer.assign(f"load {writer.type}, ptr {writer.address(*slots[current.value])}, align 8")
        exponent = current.args[-1].value
        if current.op == "^" and exponent in range(1, _LARGEST_UNROLLED_POWER + 1):
            return writer.whole_power(args[0], int(exponent))
        return writer.operation(current.op, args)

    for index, value in enumerate(fold(outputs, translate)):
        writer.lines.append(f"store {writer.type} {value}, ptr {writer.address('%out', index)}, align 8")
    header = "define void @evaluate(ptr %t, ptr %u, ptr %p, ptr %out) nounwind {"
    return "\n".join([*sorted(writer.declarations), header, *writer.lines, "ret void", "}"])


class _Writer:
    """Collects the lines of one function. Each method adds some, and returns the name of the result."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.type = self.vector("double")
        self.lines: list[str] = []
        self.declarations: set[str] = set()

    def vector(self, element: str) -> str:
        return element if self.lanes == 1 else f"<{self.lanes} x {element}>"

    def assign(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def address(self, array: str, index: int) -> str:
        return self.assign(f"getelementptr double, ptr {array}, i64 {index * self.lanes}")

    def literal(self, value: float) -> str:
        bits = "0x" + struct.pack(">d", value).hex().upper()
        return bits if self.lanes == 1 else f"splat (double {bits})"

    def binary(self, op: str, left: str, right: str) -> str:
        return self.assign(f"{_ARITHMETIC[op]} {self.type} {left}, {right}")

    def intrinsic(self, name: str, *args: str) -> str:
        function = f"@llvm.{name}.{'' if self.lanes == 1 else f'v{self.lanes}'}f64"
        self.declarations.add(f"declare {self.type} {function}({', '.join([self.type] * len(args))})")
        return self.assign(f"call {self.type} {function}({', '.join(f'{self.type} {a}' for a in args)})")

    def choose(self, comparison: str, left: str, right: str, chosen: str, otherwise: str) -> str:
        """`comparison` is one of LLVM's, such as "olt" for less than. The o makes it false for NaN."""
        test = self.assign(f"fcmp {comparison} {self.type} {left}, {right}")
        return self.assign(f"select {self.vector('i1')} {test}, {self.type} {chosen}, {self.type} {otherwise}")

    def whole_power(self, base: str, exponent: int) -> str:
        if exponent == 1:
            return base
        half = self.whole_power(base, exponent // 2)
        square = self.binary("*", half, half)
        return self.binary("*", square, base) if exponent % 2 else square

    def operation(self, op: str, args: list[str]) -> str:
        zero = self.literal(0)
        if op in _ARITHMETIC:
            return self.binary(op, *args)
        if op == "neg":
            return self.assign(f"fneg {self.type} {args[0]}")
        if op == "if":
            # A NaN is neither equal nor unequal to zero, and passes through.
            condition, yes, no = args
            return self.choose("one", condition, zero, yes, self.choose("oeq", condition, zero, no, condition))
        if op == "heav":
            # NaN passes through, so that a domain error is not hidden.
            step = self.choose("oge", args[0], zero, self.literal(1), args[0])
            return self.choose("olt", args[0], zero, zero, step)
        if op == "mod":
            quotient = self.intrinsic("floor", self.binary("/", *args))
            return self.binary("-", args[0], self.binary("*", args[1], quotient))
        if op in _EXP_TERMS:
            return self.exp(args[0], _EXP_TERMS[op])
        return self.intrinsic(_INTRINSICS.get(op, op), *args)

    def exp(self, x: str, count: int) -> str:
        """exp(x) = 2^n exp(r). A call to the C library would spill every register and take lanes one by one."""
        literal, integers = self.literal, self.vector("i64")
        # n is the whole number nearest x / ln 2, which leaves r = x - n ln 2 small.
        shifted = self.intrinsic("fmuladd", x, literal(1 / math.log(2)), literal(_ROUNDER))
        n = self.binary("-", shifted, literal(_ROUNDER))
        r = self.intrinsic("fmuladd", n, literal(-_LN2_HIGH), x)
        r = self.intrinsic("fmuladd", n, literal(-_LN2_LOW), r)
        # Estrin's scheme: the Taylor series in pairs, so that few steps wait for each other.
        terms = [literal(1 / math.factorial(degree)) for degree in range(count)]
        while len(terms) > 1:
            neighbours = zip(terms[::2], terms[1::2], strict=False)
            pairs = [self.intrinsic("fmuladd", high, r, low) for low, high in neighbours]
            terms = pairs + terms[2 * len(pairs) :]
            r = self.binary("*", r, r)
        # Writing n into a float's exponent bits gives 2^n. Half of that is built, as 2^1024 would overflow.
        bits = self.assign(f"bitcast {self.type} {shifted} to {integers}")
        for operation, operand in (("add", _EXPONENT_BIAS - 1), ("shl", _MANTISSA_BITS)):
            amount = operand if self.lanes == 1 else f"splat (i64 {operand})"
            bits = self.assign(f"{operation} {integers} {bits}, {amount}")
        half = self.assign(f"bitcast {integers} {bits} to {self.type}")
        result = self.binary("*", self.binary("+", terms[0], terms[0]), half)
        result = self.choose("olt", x, literal(_EXP_UNDERFLOWS), literal(0), result)
        return self.choose("ogt", x, literal(_EXP_OVERFLOWS), literal(math.inf), result)
