"""What the readers of R and MATLAB share. Both give trees of Python's `ast` nodes, so one tracer serves all three."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence

from popdash.models.foreign.dialects import Unsure
from popdash.models.foreign.scanner import CLOSING, OPENING, Token

SEPARATORS = ("\n", ";")
SUMS: dict[str, ast.operator] = {"+": ast.Add(), "-": ast.Sub()}
PRODUCTS: dict[str, ast.operator] = {"*": ast.Mult(), "/": ast.Div()}
_COMPARISONS = {"<": ast.Lt(), "<=": ast.LtE(), ">": ast.Gt(), ">=": ast.GtE(), "==": ast.Eq(), "!=": ast.NotEq()}


class Block(ast.expr):
    """Statements whose last gives the value: R's { }, or the body of a function."""

    _fields = ("body",)

    def __init__(self, body: list[ast.stmt]) -> None:
        self.body = body


class Unread(ast.stmt):
    """A loop, a branch or other code of which only the names are known, and which of them it may assign to."""

    _fields = ("names",)

    def __init__(self, names: list[ast.Name]) -> None:
        self.names = names


def name(text: str) -> ast.Name:
    return ast.Name(text, ast.Load())


def call(function: str, *args: ast.expr) -> ast.Call:
    return ast.Call(name(function), list(args), [])


def function(arguments: Sequence[str], body: ast.expr, defaults: Sequence[ast.expr] = ()) -> ast.Lambda:
    signature = ast.arguments([], [ast.arg(each) for each in arguments], None, [], [], None, list(defaults))
    return ast.Lambda(signature, body)


def assignment(target: ast.expr, value: ast.expr) -> ast.Assign:
    """Every name on the left counts as changed, also the p of p$a."""
    for part in ast.walk(target):
        if isinstance(part, ast.Name):
            part.ctx = ast.Store()
    return ast.Assign([target], value)


def _unread(tokens: Sequence[Token]) -> Unread:
    """A name before an = or a <- in the same statement may be assigned to. With R's -> or Octave's ++ any may be."""
    names: list[ast.Name] = []
    assigned = False
    code = "".join(token.kind for token in tokens)
    points_right = any(operator in code for operator in ("->", "++", "--"))
    for token in reversed(tokens):
        if token.kind in SEPARATORS:
            assigned = False
        elif token.kind in ("=", "<-") or token.text == "in":
            assigned = True
        elif token.kind == "name":
            names.append(ast.Name(token.text, ast.Store() if assigned or points_right else ast.Load()))
    return Unread(names)


class Reader(ABC):
    """Each rule takes the tokens that belong to it, and returns their tree."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.position = 0

    @abstractmethod
    def statement(self) -> ast.stmt: ...

    @abstractmethod
    def skip_statement(self) -> None: ...

    @abstractmethod
    def operand_of_logic(self) -> ast.expr: ...

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        token = self.next
        if token.kind == "stop":
            raise Unsure("a statement that is not finished", token.line)
        self.position += 1
        return token

    def accept(self, *kinds: str) -> bool:
        if self.next.kind not in kinds:
            return False
        self.take()
        return True

    def expect(self, kind: str) -> Token:
        if self.next.kind != kind:
            raise Unsure("this statement", self.next.line)
        return self.take()

    def skip(self, *kinds: str) -> None:
        while self.accept(*kinds):
            pass

    def skip_until(self, kinds: Collection[str]) -> None:
        """Up to the first of these outside brackets."""
        depth = 0
        while self.next.kind != "stop" and (depth > 0 or self.next.kind not in kinds):
            kind = self.take().kind
            depth += (kind in OPENING) - (kind in CLOSING)

    def statements(self, separators: Sequence[str], endings: Collection[str]) -> list[ast.stmt]:
        found = []
        self.skip(*separators)
        while self.next.kind != "stop" and self.next.text not in endings:
            first = self.position
            try:
                statement = self.statement()
                if self.next.kind not in (*separators, "stop") and self.next.text not in endings:
                    raise Unsure("this statement")
            except Unsure:
                self.position = first
                self.skip_statement()
                statement = _unread(self.tokens[first : self.position])
            statement.lineno = self.tokens[first].line
            found.append(statement)
            self.skip(*separators)
        return found

    def from_left(self, operators: Mapping[str, ast.operator], operand: Callable[[], ast.expr]) -> ast.expr:
        tree = operand()
        while self.next.kind in operators:
            operator = operators[self.take().kind]
            tree = ast.BinOp(tree, operator, operand())
        return tree

    def comparison(self, operand: Callable[[], ast.expr]) -> ast.expr:
        """In MATLAB a < x < b does not mean what it seems to, so a second comparison is left unread."""
        tree = operand()
        if self.next.kind in _COMPARISONS:
            operator = _COMPARISONS[self.take().kind]
            return ast.Compare(tree, [operator], [operand()])
        return tree

    def expression(self) -> ast.expr:
        """In both languages & binds more tightly than |."""
        return self.from_left({"|": ast.BitOr()}, lambda: self.from_left({"&": ast.BitAnd()}, self.operand_of_logic))

    def literal(self) -> ast.expr:
        token = self.take()
        match token.kind:
            case "number":
                return ast.Constant(float(token.text.removesuffix("L")))
            case "string":
                return ast.Constant(token.text[1:-1])
            case "name":
                return name(token.text)
            case "(":
                tree = self.expression()
                self.expect(")")
                return tree
        raise Unsure("this statement", token.line)
