"""Expression trees as source text, in popdash's own notation or another language's."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from popdash.errors import PopdashError
from popdash.models.language.expression import Node, fold
from popdash.wording import exact

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_LONGEST = 200_000


@dataclass(frozen=True)
class Notation:
    """`functions` are templates for those not written as name(arguments)."""

    power: str = "^"
    functions: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)

    def write(self, tree: Node) -> str:
        return fold([tree], self._piece)[0][0]

    def _piece(self, current: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
        def operand(index: int, binding: int) -> str:
            return args[index][0] if args[index][1] >= binding else f"({args[index][0]})"

        if sum(len(text) for text, _ in args) > _LONGEST:
            raise PopdashError("Written out in full, the equations are too long. Export them in another form.")
        match current.op:
            case "number":
                return exact(current.value), _SUM if current.value < 0 else _ATOM
            case "name":
                return self.names.get(current.value, current.value), _ATOM
            case "+" | "-":
                return f"{operand(0, _SUM)} {current.op} {operand(1, _PRODUCT)}", _SUM
            case "neg":
                return f"-{operand(0, _ATOM)}", _SUM
            case "*" | "/":
                leading_minus = current.args[0].op == "neg" or (current.args[0].op in ("*", "/") and args[0][1] == _SUM)
                left = args[0][0] if leading_minus else operand(0, _PRODUCT)
                return f"{left}{current.op}{operand(1, _POWER)}", _SUM if leading_minus else _PRODUCT
            case "^":
                return f"{operand(0, _ATOM)}{self.power}{operand(1, _ATOM)}", _POWER
        texts = [text for text, _ in args]
        if current.op in self.functions:
            return self.functions[current.op].format(*texts), _ATOM
        name = self.names.get(current.value, current.value) if current.op == "call" else current.op
        return f"{name}({', '.join(texts)})", _ATOM
