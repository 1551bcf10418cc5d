"""The right-hand side of one statement as a tree. Only what is listed here can be said.

Each rule is one method of `_Reader`, from the loosest binding to the tightest. { } repeats and [ ] is optional:

    formula  =  sum [comparison sum]                   1 if it holds, and 0 if not
    sum      =  product { ("+" | "-") product }
    product  =  signed { ["*" | "/"] signed }          with no operator it multiplies, as in 2x(1 - x)
    signed   =  ("+" | "-") signed  |  power           so -x^2 is -(x^2)
    power    =  atom ["^" signed | superscript]        so 2^3^2 is 2^(3^2)
    atom     =  number  |  name  |  function "(" formula { "," formula } ")"  |  "(" formula ")"

Where people would disagree on what a text means, it is refused with a remedy, and never guessed at.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from popdash.errors import TextError
from popdash.models.language.expression import COMPARISONS, FUNCTIONS, SHORTHAND_FUNCTIONS, Node, constant, node, symbol
from popdash.models.language.tokens import Token, decimal_comma
from popdash.wording import listing, quoted

# Each level of brackets takes several nested calls, and Python allows about a thousand.
MAX_NESTING = 50
BUILT_IN = {**FUNCTIONS, **SHORTHAND_FUNCTIONS, "ln": 1}
# The other functions give way to a model's own names, so that `floor` or `sign` can be a parameter.
RESERVED = BUILT_IN.keys() - {"atan", *SHORTHAND_FUNCTIONS}
# The names that need no definition, each with what it means.
PREDEFINED = {"t": "time", "pi": "3.14159..."}

# rN(...) is probably r*N*(...). A longer name that ends in a species' letter is probably just a word.
_LONGEST_RUN_TOGETHER = 3


@dataclass
class Scope:
    """What names mean, known from the left-hand sides before any right-hand side is read."""

    species: Collection[str]
    values: Collection[str]  # parameters, and helpers without arguments
    functions: Mapping[str, int]  # helpers with arguments, and how many each takes
    undefined: dict[str, Token] = field(default_factory=dict)  # filled while reading: each with its first use

    def defines(self, name: str) -> bool:
        """Whether `name` stands for a number."""
        return name in self.species or name in self.values or name in PREDEFINED


def built_in_call(name: str, args: list[Node]) -> Node:
    """ln and log are both the natural logarithm."""
    return node("log" if name == "ln" else name, *args)


def parse_expression(tokens: list[Token], scope: Scope, arguments: Collection[str] = ()) -> Node:
    """`arguments` are those of the helper whose body this is. Names that nothing defines are added to `scope`."""
    reader = _Reader(tokens, scope, arguments)
    tree = reader.formula()
    if reader.next.kind != "end":
        raise reader.unexpected()
    return tree


class _Reader:
    """Reads tokens from left to right. Each rule takes the tokens that belong to it, and returns their tree."""

    def __init__(self, tokens: list[Token], scope: Scope, arguments: Collection[str]) -> None:
        last = tokens[-1]
        end = Token("end", "", last.line, last.column + len(last.text))
        self.tokens = [*tokens, end]
        self.scope = scope
        self.arguments = arguments
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def previous(self) -> Token:
        return self.tokens[self.position - 1]

    def take(self) -> Token:
        self.position += 1
        return self.previous

    def unexpected(self) -> TextError:
        """The error for a next token that no rule can use."""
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

    def formula(self) -> Node:
        tree = self.sum()
        if self.next.kind in COMPARISONS:
            operator = self.take().kind
            tree = node(operator, tree, self.sum())
        if self.next.kind in COMPARISONS:
            raise self.next.error("comparisons cannot be chained. For a < x < b write (a < x)*(x < b).")
        return tree

    def sum(self) -> Node:
        tree = self.product()
        while self.next.kind in ("+", "-"):
            operator = self.take().kind
            tree = node(operator, tree, self.product())
        return tree

    def product(self) -> Node:
        tree = self.signed()
        after_division = False
        while self.next.kind in ("*", "/", "name", "("):
            if self.next.kind in ("*", "/"):
                operator = self.take().kind
            elif after_division:
                raise self.next.error("this is ambiguous, as 1/2x may mean (1/2)*x or 1/(2*x). Add brackets or a *.")
            else:
                operator = "*"
            after_division = operator == "/"
            tree = node(operator, tree, self.signed())
        return tree

    def signed(self) -> Node:
        # Every way of nesting (brackets, signs, powers) passes through here, so this is where depth is counted.
        if self.depth > MAX_NESTING:
            raise self.next.error(f"this is nested more than {MAX_NESTING} deep. Name a part as a helper.")
        self.depth += 1
        if self.next.kind == "-":
            self.take()
            tree = node("neg", self.signed())
        elif self.next.kind == "+":
            self.take()
            tree = self.signed()
        else:
            tree = self.power()
        self.depth -= 1
        return tree

    def power(self) -> Node:
        first = self.next
        base = self.atom()
        if self.next.kind not in ("^", "superscript"):
            return base
        # Ecologists use e for an efficiency, so it is not 2.718... Without this, e^x would quietly be 1^x.
        if base is symbol("e") and "e" in self.scope.undefined:
            raise first.error("e is an ordinary name here. Write exp(...), or give e a value.")
        if self.next.kind == "superscript":
            return node("^", base, self.number(self.take()))
        self.take()
        exponent = self.signed()
        if self.next_may_belong_to_exponent(base, exponent):
            raise self.next.error("this is ambiguous, as a^2x may mean a^2*x or a^(2*x). Add brackets or *.")
        return node("^", base, exponent)

    def next_may_belong_to_exponent(self, base: Node, exponent: Node) -> bool:
        factor_touches = self.next.kind in ("name", "(") and not self.next.spaced
        exponent_is_closed = self.previous.kind == ")"
        is_mass_action = base.value in self.scope.species and exponent.op == "number"  # x^2y is always x^2*y
        return factor_touches and not exponent_is_closed and not is_mass_action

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
        opening = self.take()
        tree = self.formula()
        self.close(opening)
        return tree

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise opening.error("this bracket is never closed. Add the missing ).")
        if self.next.kind != ")":
            raise self.unexpected()
        self.take()

    def named(self, token: Token) -> Node:
        name = token.text
        if name in self.arguments:
            return symbol(name)
        if name in RESERVED or name in self.scope.functions:
            return self.call(token)
        bracket_follows = self.next.kind == "("
        if name in self.scope.species and bracket_follows:
            self.skip_time_argument(token)
        elif not self.scope.defines(name):
            if bracket_follows and not self.next.spaced:
                if name in BUILT_IN:
                    return self.call(token)
                raise self.not_a_function(token)
            self.scope.undefined.setdefault(name, token)
        return symbol(name)

    def not_a_function(self, token: Token) -> TextError:
        """The error for an unknown name before a bracket: a misspelt function, or a product with no *."""
        name = token.text
        product = name
        endings = [species for species in self.scope.species if name.endswith(species)]
        if endings and len(name) <= _LONGEST_RUN_TOGETHER:
            product = f"{name.removesuffix(endings[0])}*{endings[0]}"

        alike = [known for known in (*BUILT_IN, *self.scope.functions) if known.lower() == name.lower()]
        hint = f"The functions are {listing(BUILT_IN)}."
        if alike:
            hint = f"Did you mean {alike[0]}?"
        return token.error(f"{name} is not a function. To multiply, write {product}*(...). {hint}")

    def skip_time_argument(self, species: Token) -> None:
        """x(t) is x, and x(1 - x) is a product, but x(t - 1) and x(2) are neither."""
        name = species.text
        after_bracket = self.tokens[self.position + 1 : self.position + 3]
        match [token.text for token in after_bracket]:
            case ["t", ")"]:
                self.position += len(["(", "t", ")"])
            case ["t", ("-" | "+") as sign]:
                raise species.error(
                    f"{name}(t {sign} ...) reads as a delay, which popdash cannot solve. "
                    f"To multiply, write {name}*(...)."
                )
            case [index, ")"] if after_bracket[0].kind == "number":
                raise species.error(
                    f"{name}({index}) reads as an index or a start value. Use a name for it, "
                    f"or write {name}*{index} to multiply."
                )

    def call(self, function: Token) -> Node:
        name = function.text
        if self.next.kind != "(":
            raise function.error(f"{name} is a function. Put its argument in brackets, as in {name}(x).")
        opening = self.take()
        args = [self.formula()]
        # min(0,5) is fine, but exp(0,5) has a decimal comma. Only the count of arguments tells them apart.
        suspect_comma = None
        while self.next.kind == ",":
            suspect_comma = suspect_comma or decimal_comma(self.tokens, self.position)
            self.take()
            args.append(self.formula())
        self.close(opening)

        wanted = self.scope.functions.get(name) or BUILT_IN[name]
        if len(args) > wanted and suspect_comma:
            raise suspect_comma
        if len(args) != wanted:
            count = "1 argument" if wanted == 1 else f"{wanted} arguments"
            raise function.error(f"{name} takes {count}, not {len(args)}. Check the commas.")
        if name in self.scope.functions:
            return node("call", *args, value=name)
        return built_in_call(name, args)
