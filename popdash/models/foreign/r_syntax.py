"""R code as a tree. From the tightest binding: ^, a sign, :, %%, * /, + -, comparisons, !, &, |."""

import ast

from popdash.models.foreign.dialects import R, Unsure
from popdash.models.foreign.scanner import scan
from popdash.models.foreign.syntax import PRODUCTS, SEPARATORS, SUMS, Block, Reader, assignment, call, function

_LOOPS = ("for", "while", "repeat")


def read_r(text: str) -> list[ast.stmt]:
    return _RReader(scan(text, R)).statements(SEPARATORS, endings=())


class _RReader(Reader):
    def statement(self) -> ast.stmt:
        tree = self.expression()
        if self.accept("<-", "="):
            return assignment(tree, self.expression())
        return ast.Expr(tree)

    def skip_statement(self) -> None:
        """The body of a loop or a branch may stand on the next line, and must not pass for a statement."""
        begins = self.position
        if self.next.kind == "}":
            self.take()
        while True:
            self.skip_until((*SEPARATORS, "}"))
            passed = self.tokens[begins : self.position]
            has_body = any(token.text in ("if", "else", "function", *_LOOPS) for token in passed)
            last = passed[-1]
            awaits_body = has_body and (last.kind == ")" or last.text in ("else", "repeat"))
            awaits_operand = last.kind in ("<-", "=", *SUMS, *PRODUCTS)
            if self.next.kind != "\n" or not (awaits_body or awaits_operand):
                return
            self.skip("\n")
            if self.next.kind in (";", "}", "stop"):
                return
            begins = self.position

    def operand_of_logic(self) -> ast.expr:
        self.skip("\n")
        if self.accept("!"):
            return ast.UnaryOp(ast.Not(), self.operand_of_logic())
        return self.comparison(lambda: self.from_left(SUMS, self._product))

    def _product(self) -> ast.expr:
        remainders = {"%%": ast.Mod(), "%/%": ast.FloorDiv(), "%*%": ast.MatMult()}
        return self.from_left(PRODUCTS, lambda: self._piped(self.from_left(remainders, self._range)))

    def _piped(self, tree: ast.expr) -> ast.expr:
        """A pipe is never followed, but a solver's result is often sent down one."""
        while self.accept("%>%"):
            tree = call("%>%", tree, self._range())
        return tree

    def _range(self) -> ast.expr:
        tree = self._signed()
        if self.accept(":"):
            return call(":", tree, self._signed())
        return tree

    def _signed(self) -> ast.expr:
        self.skip("\n")
        if self.accept("-"):
            return ast.UnaryOp(ast.USub(), self._signed())
        if self.accept("+"):
            return ast.UnaryOp(ast.UAdd(), self._signed())
        tree = self._with_suffixes(self._atom())
        if self.accept("^"):
            return ast.BinOp(tree, ast.Pow(), self._signed())
        return tree

    def _with_suffixes(self, tree: ast.expr) -> ast.expr:
        while True:
            if self.accept("("):
                tree = self._call(tree)
            elif self.accept("$"):
                tree = ast.Attribute(tree, self.expect("name").text, ast.Load())
            elif self.accept("::"):  # deSolve::ode is ode
                tree = self.literal()
            elif self.accept("["):
                is_double = self.accept("[")
                tree = ast.Subscript(tree, self.expression(), ast.Load())
                self.expect("]")
                if is_double:
                    self.expect("]")
            else:
                return tree

    def _call(self, called: ast.expr) -> ast.Call:
        """An argument with no name is a keyword too, with the name None, as their order in c(a = 1, p) matters."""
        arguments = []
        while not self.accept(")"):
            label = None
            if self.next.kind in ("name", "string") and self.tokens[self.position + 1].kind == "=":
                label = self.take().text.strip("\"'")
                self.take()
            arguments.append(ast.keyword(label, self.expression()))
            if self.next.kind != ")":
                self.expect(",")
        return ast.Call(called, [], arguments)

    def _atom(self) -> ast.expr:
        if self.accept("{"):
            body = self.statements(SEPARATORS, endings=("}",))
            self.expect("}")
            return Block(body)
        if self.next.text == "function":
            return self._function()
        if self.next.text == "if":
            return self._choice()
        if self.next.text in (*_LOOPS, "else"):
            raise Unsure("a loop")
        return self.literal()

    def _function(self) -> ast.expr:
        self.take()
        self.expect("(")
        arguments = []
        defaults = []
        while not self.accept(")"):
            argument = self.expect("name").text
            if self.accept("="):
                defaults.append(self.expression())
            elif defaults and argument != "...":
                raise Unsure("an argument without a default after one with a default")
            if argument != "...":
                arguments.append(argument)
            self.accept(",")
        return function(arguments, self.expression(), defaults)

    def _choice(self) -> ast.expr:
        self.take()
        self.expect("(")
        condition = self.expression()
        self.expect(")")
        if_true = self.expression()
        self.skip("\n")
        if self.take().text != "else":
            raise Unsure("a branch")
        return ast.IfExp(condition, if_true, self.expression())
