"""The right-hand side of one statement as a tree. Only what is listed here can be said."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from popdash.errors import TextError
from popdash.models.language.expression import FUNCTIONS, Node, constant, node, symbol
from popdash.models.language.tokens import Token, decimal_comma
from popdash.wording import listing, quoted

MAX_NESTING = 50
BUILT_IN = {**FUNCTIONS, "ln": 1}


@dataclass
class Scope:
    """What names mean, known from the left-hand sides before any right-hand side is read."""

    species: Collection[str]
    values: Collection[str]
    functions: Mapping[str, int]
    undefined: dict[str, Token] = field(default_factory=dict)


def parse_expression(tokens: list[Token], scope: Scope, arguments: Collection[str] = ()) -> Node:
    reader = _Reader(tokens, scope, arguments)
    tree = reader.sum()
    if reader.next.kind != "end":
        raise reader.unexpected()
    return tree


class _Reader:
    def __init__(self, tokens: list[Token], scope: Scope, arguments: Collection[str]) -> None:
        last = tokens[-1]
        self.tokens = [*tokens, Token("end", "", last.line, last.column + len(last.text))]
        self.scope, self.arguments = scope, arguments
        self.position = self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def unexpected(self) -> TextError:
        token = self.next
        if token.kind == "," and (error := decimal_comma(self.tokens, self.position)):
            return error
        problems = {
            "end": "the line ends too soon. Finish the expression.",
            ")": "this bracket closes nothing, or closes too early. Check the brackets.",
            "=": "a second = follows. Put each definition on its own line, or a comma between them.",
            "'": "a derivative may stand only on the left of =. Use its own equation's terms here.",
            "number": f"an operator is missing before {token.text}. Write * to multiply or ^ for a power.",
        }
        fallback = f"{quoted(token.text)} is out of place. Remove it, or add the missing number or name."
        return token.error(problems.get(token.kind, fallback))

    def sum(self) -> Node:
        tree = self.product()
        while self.next.kind in ("+", "-"):
            tree = node(self.take().kind, tree, self.product())
        return tree

    def product(self) -> Node:
        tree, divided = self.signed(), False
        while self.next.kind in ("*", "/", "name", "("):
            if self.next.kind in ("*", "/"):
                operator = self.take().kind
            elif divided:
                raise self.next.error("this is ambiguous, as 1/2x may mean (1/2)*x or 1/(2*x). Add brackets or a *.")
            else:
                operator = "*"
            divided = operator == "/"
            tree = node(operator, tree, self.signed())
        return tree

    def signed(self) -> Node:
        if self.depth > MAX_NESTING:
            raise self.next.error(f"this is nested more than {MAX_NESTING} deep. Name a part as a helper.")
        self.depth += 1
        if self.next.kind in ("+", "-"):
            sign, operand = self.take().kind, self.signed()
            tree = node("neg", operand) if sign == "-" else operand
        else:
            tree = self.power()
        self.depth -= 1
        return tree

    def power(self) -> Node:
        first, base = self.next, self.atom()
        if self.next.kind not in ("^", "superscript"):
            return base
        if base is symbol("e") and "e" in self.scope.undefined:
            raise first.error("e is an ordinary name here. Write exp(...), or give e a value.")
        if self.next.kind == "superscript":
            return node("^", base, self.number(self.take()))
        self.take()
        exponent = self.signed()
        touching = self.next.kind in ("name", "(") and not self.next.spaced
        plain = base.value in self.scope.species and exponent.op == "number"
        if touching and not plain and self.tokens[self.position - 1].kind != ")":
            raise self.next.error("this is ambiguous, as a^2x may mean a^2*x or a^(2*x). Add brackets or *.")
        return node("^", base, exponent)

    def number(self, token: Token) -> Node:
        value = float(token.text)
        if not math.isfinite(value):
            raise token.error(f"{quoted(token.text)} is too large. Keep numbers below 1e308.")
        return constant(value)

    def atom(self) -> Node:
        if self.next.kind == "number":
            return self.number(self.take())
        if self.next.kind == "name":
            return self.named(self.take())
        if self.next.kind != "(":
            raise self.unexpected()
        opening, tree = self.take(), self.sum()
        self.close(opening)
        return tree

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise opening.error("this bracket is never closed. Add the missing ).")
        if self.next.kind != ")":
            raise self.unexpected()
        self.take()

    def named(self, token: Token) -> Node:
        name, scope = token.text, self.scope
        if name in self.arguments:
            return symbol(name)
        if name in BUILT_IN or name in scope.functions:
            return self.call(token)
        if name in scope.species and self.next.kind == "(":
            self.skip_time_argument(token)
        elif name not in scope.species and name not in scope.values and name not in ("t", "pi"):
            if self.next.kind == "(" and not self.next.spaced:
                close = [known for known in (*BUILT_IN, *scope.functions) if known.lower() == name.lower()]
                guess = f"Did you mean {close[0]}?" if close else f"The functions are {listing(BUILT_IN)}."
                split = [f"{name.removesuffix(each)}*{each}" for each in scope.species if name.endswith(each)]
                product = split[0] if split and len(name) <= 3 else name
                raise token.error(f"{name} is not a function. To multiply, write {product}*(...). {guess}")
            scope.undefined.setdefault(name, token)
        return symbol(name)

    def skip_time_argument(self, token: Token) -> None:
        """x(t) is x, and x(1 - x) is a product, but x(t - 1) and x(2) are neither."""
        name, inside = token.text, self.tokens[self.position + 1 : self.position + 3]
        texts = [part.text for part in inside]
        if texts == ["t", ")"]:
            self.position += 3
        elif texts in (["t", "-"], ["t", "+"]):
            raise token.error(
                f"{name}(t {texts[1]} ...) reads as a delay, which popdash cannot solve. "
                f"To multiply, write {name}*(...)."
            )
        elif texts[1:] == [")"] and inside[0].kind == "number":
            raise token.error(
                f"{name}({texts[0]}) reads as an index or a start value. Use a name for it, "
                f"or write {name}*{texts[0]} to multiply."
            )

    def call(self, token: Token) -> Node:
        name = token.text
        if self.next.kind != "(":
            raise token.error(f"{name} is a function. Put its argument in brackets, as in {name}(x).")
        opening, args, comma = self.take(), [self.sum()], None
        while self.next.kind == ",":
            comma = comma or decimal_comma(self.tokens, self.position)
            self.take()
            args.append(self.sum())
        self.close(opening)
        wanted = BUILT_IN.get(name) or self.scope.functions[name]
        if len(args) > wanted and comma:
            raise comma
        if len(args) != wanted:
            count = "1 argument" if wanted == 1 else f"{wanted} arguments"
            raise token.error(f"{name} takes {count}, not {len(args)}. Check the commas.")
        if name in BUILT_IN:
            return node("log" if name == "ln" else name, *args)
        return node("call", *args, value=name)
