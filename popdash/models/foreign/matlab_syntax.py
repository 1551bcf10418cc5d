"""MATLAB and Octave code as a tree. Powers group to the left there, so 2^3^2 is 64."""

import ast
from collections.abc import Callable

from popdash.models.foreign.dialects import MATLAB, Unsure
from popdash.models.foreign.scanner import scan
from popdash.models.foreign.syntax import PRODUCTS, SEPARATORS, SUMS, Block, Reader, assignment, call, function, name

_SEPARATORS = (*SEPARATORS, ",")
_OPEN_A_BLOCK = ("if", "for", "parfor", "while", "switch", "try")
_CLOSE_A_BLOCK = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch")
_END_A_FUNCTION = ("end", "endfunction", "function")
_SIGNS: dict[str, ast.unaryop] = {"-": ast.USub(), "+": ast.UAdd(), "~": ast.Not(), "!": ast.Not()}
# How our own export defines an `if`. No other use of cell arrays is translated.
_EXPORTED_CHOICE = "choose = @(c, a, b) subsref({b, a}, substruct('{}', {1 + (c ~= 0)}));"


def read_matlab(text: str) -> list[ast.stmt]:
    """Functions come first, as they can be called from above their definition."""
    text = text.replace(_EXPORTED_CHOICE, "choose = @(c, a, b) popdash_choose(c, a, b);")
    reader = _MatlabReader(scan(text, MATLAB))
    functions = []
    script = []
    while reader.next.kind != "stop":
        script += reader.statements(_SEPARATORS, _END_A_FUNCTION)
        if reader.next.text == "function":
            definition, body = reader.function()
            if definition:
                functions.append(definition)
            else:
                script += body
        elif reader.next.kind != "stop":
            reader.take()
    return functions + script


class _MatlabReader(Reader):
    def function(self) -> tuple[ast.stmt | None, list[ast.stmt]]:
        """Its definition and its body. One without arguments that calls a solver is a script, and has no definition."""
        line = self.take().line
        header = self.statement()
        outputs = None
        if isinstance(header, ast.Assign):
            [outputs] = header.targets
        first = self.position
        body = self.statements(_SEPARATORS, _END_A_FUNCTION)
        solves = any(token.text in MATLAB.solvers for token in self.tokens[first : self.position])

        match getattr(header, "value", None):
            case ast.Name() | ast.Call(args=[]) if solves:
                return None, body
            case ast.Call(func=ast.Name(id=called), args=args):
                arguments = [getattr(arg, "id", "~") for arg in args]
            case ast.Name(id=called):
                arguments = []
            case _:
                raise Unsure("this function's first line", line)
        if isinstance(outputs, ast.List) and outputs.elts:
            outputs = outputs.elts[0]
        result = ast.Return(name(outputs.id) if isinstance(outputs, ast.Name) else None, lineno=line)
        definition = assignment(name(called), function(arguments, Block([*body, result])))
        definition.lineno = line
        return definition, body

    def statement(self) -> ast.stmt:
        if self.next.text in (*_OPEN_A_BLOCK, "return"):
            raise Unsure("a loop or a branch")
        if self.next.text == "global":
            self.take()
            names = []
            while self.next.kind == "name":
                names.append(self.take().text)
            return ast.Global(names)
        tree = self.expression()
        if self.accept("="):
            return assignment(tree, self.expression())
        return ast.Expr(tree)

    def skip_statement(self) -> None:
        depth = 0
        while self.next.kind != "stop":
            depth += (self.next.text in _OPEN_A_BLOCK) - (self.next.text in _CLOSE_A_BLOCK)
            self.skip_until(_SEPARATORS)
            if depth <= 0:
                return
            self.skip(*_SEPARATORS)

    def operand_of_logic(self) -> ast.expr:
        return self.comparison(self._range)

    def _range(self) -> ast.expr:
        first = self._sum()
        last = None
        while self.accept(":"):  # first:step:last
            last = self._sum()
        return call(":", first, last) if last else first

    def _sum(self) -> ast.expr:
        return self.from_left(SUMS, lambda: self.from_left(PRODUCTS, lambda: self._signed(self._power)))

    def _signed(self, operand: Callable[[], ast.expr]) -> ast.expr:
        if self.next.kind == "~" and self.tokens[self.position + 1].kind in (",", ")", "]"):
            return name(self.take().text)  # an argument or an output that is not wanted
        if self.next.kind in _SIGNS:
            sign = _SIGNS[self.take().kind]
            return ast.UnaryOp(sign, self._signed(operand))
        return operand()

    def _power(self) -> ast.expr:
        tree = self._with_suffixes()
        while self.accept("^"):
            exponent = self._signed(self._with_suffixes)
            if isinstance(exponent, ast.UnaryOp) and self.next.kind == "^":
                raise Unsure("a^-b^c, whose grouping differs between versions")
            tree = ast.BinOp(tree, ast.Pow(), exponent)
        return tree

    def _with_suffixes(self) -> ast.expr:
        tree = self._atom()
        while True:
            if self.accept("("):
                tree = ast.Call(tree, self._arguments(), [])
            elif self.accept("."):
                tree = ast.Attribute(tree, self.expect("name").text, ast.Load())
            elif not self.accept("'"):  # a row and a column of numbers are alike here
                return tree

    def _arguments(self) -> list[ast.expr]:
        arguments = []
        while not self.accept(")"):
            arguments.append(ast.Slice() if self.accept(":") else self.expression())
            if self.next.kind != ")":
                self.expect(",")
        return arguments

    def _atom(self) -> ast.expr:
        if self.accept("["):
            return self._matrix()
        if not self.accept("@"):
            return self.literal()
        if not self.accept("("):
            return name(self.expect("name").text)
        arguments = [getattr(argument, "id", "~") for argument in self._arguments()]
        return function(arguments, self.expression())

    def _matrix(self) -> ast.expr:
        rows: list[list[ast.expr]] = [[]]
        while not self.accept("]"):
            if self.accept(";"):
                rows.append([])
            elif not self.accept(","):
                rows[-1].append(self.expression())
        rows = [row for row in rows if row]
        elements = [element for row in rows for element in row]
        if 1 < len(rows) < len(elements):
            return call("matrix", *elements)
        return ast.List(elements, ast.Load())
