"""The top level of a script: its values, up to the first call of a solver."""

import ast
from collections.abc import Iterator, Sequence

from popdash.models.foreign.dialects import MATLAB, PYTHON, Dialect, R, Unsure
from popdash.models.foreign.matlab_syntax import read_matlab
from popdash.models.foreign.r_syntax import read_r
from popdash.models.foreign.scanner import scan
from popdash.models.foreign.syntax import Block, Unread
from popdash.models.foreign.tracer import Tracer, called_name
from popdash.models.foreign.values import Function, Vector

# These set variables that cannot be seen in the text, or solve something other than plain differential equations.
_UNSEEN_EFFECTS = ("assign", "attach", "eval", "exec", "load", "source", "globals", "list2env")
_OTHER_SOLVERS = ("dede", "dde23", "ode15i", "daspk", "solve_bvp", "bvp4c", "sdeint", "ddeint")
_MATLAB_OPTIONS = ("mass", "events", "nonnegative")


def _solves(statement: ast.AST, dialect: Dialect) -> bool:
    for part in ast.walk(statement):
        if isinstance(part, ast.Call) and called_name(part) in dialect.solvers:
            return True
        if isinstance(part, Unread) and any(name.id in dialect.solvers for name in part.names):
            return True
    return False


def _python_statements(body: Sequence[ast.stmt]) -> Iterator[ast.stmt]:
    """With the bodies of `def main():` and `if __name__ == "__main__":` in their place."""
    for statement in body:
        match statement:
            case ast.If(test=ast.Compare(left=ast.Name(id="__name__"), ops=[ast.Eq()]), orelse=[]):
                yield from statement.body
            case ast.FunctionDef(args=ast.arguments(args=[])) if _solves(statement, PYTHON):
                pass
            case _:
                yield statement
    for statement in body:
        if isinstance(statement, ast.FunctionDef) and not statement.args.args and _solves(statement, PYTHON):
            yield from statement.body


def read_script(text: str, dialect: Dialect) -> list[ast.stmt]:
    if dialect is PYTHON:
        try:
            return list(_python_statements(ast.parse(text).body))
        except (SyntaxError, ValueError) as error:
            raise Unsure("code that is not valid Python", getattr(error, "lineno", 0) or 0) from None
    for token in scan(text, dialect):
        is_option = dialect is MATLAB and token.text.strip("'\"").lower() in _MATLAB_OPTIONS and token.kind == "string"
        if token.kind == "<<-" or is_option:
            raise Unsure(token.text, token.line)
    return read_r(text) if dialect is R else read_matlab(text)


def _outside_functions(tree: ast.AST) -> Iterator[ast.AST]:
    pending = [tree]
    while pending:
        part = pending.pop()
        yield part
        if not isinstance(part, ast.Lambda | ast.FunctionDef):
            pending += ast.iter_child_nodes(part)


def assigned_by(statement: ast.AST) -> set[str]:
    names = set()
    for part in _outside_functions(statement):
        if isinstance(part, ast.FunctionDef | ast.ClassDef):
            names.add(part.name)
        elif isinstance(getattr(part, "ctx", None), ast.Store | ast.Del):
            names |= {inner.id for inner in ast.walk(part) if isinstance(inner, ast.Name)}
    return names


def _check_effects(statement: ast.stmt, tracer: Tracer) -> None:
    """Refuses what could change the model in a way that following the statements would miss."""
    for part in ast.walk(statement):
        called = []
        if isinstance(part, ast.Call):
            called = [called_name(part)]
        elif isinstance(part, Unread):
            called = [name.id for name in part.names]
        for name in called:
            if name in (*_UNSEEN_EFFECTS, *_OTHER_SOLVERS) and name not in tracer.top:
                raise Unsure(name, statement.lineno)
        if isinstance(part, ast.Lambda | ast.FunctionDef):
            inside = list(ast.walk(part))
            shared = {name for inner in inside if isinstance(inner, ast.Global) for name in inner.names}
            stored = [inner for inner in inside if isinstance(inner, ast.Name) and isinstance(inner.ctx, ast.Store)]
            if any(name.id in shared for name in stored):
                raise Unsure("a function that changes a global value", statement.lineno)


def _distrust(statement: ast.stmt, doubt: Unsure, tracer: Tracer) -> None:
    """After a statement that was not understood, whatever it may have changed is unknown."""
    changed = assigned_by(statement)
    if tracer.dialect is PYTHON:
        # A list or a dictionary can be changed by its own methods, or by any function of the script.
        in_place = set(changed)
        for part in _outside_functions(statement):
            if isinstance(part, ast.Call) and isinstance(part.func, ast.Attribute):
                in_place.add(getattr(part.func.value, "id", ""))
            elif isinstance(part, ast.Call) and isinstance(tracer.top.get(called_name(part)), Function):
                in_place |= tracer.top.keys()
        for name in in_place:
            if isinstance(vector := tracer.top.get(name), Vector):
                vector.spoiled = doubt
    tracer.top.update(dict.fromkeys(changed, doubt))


def _solver_in(statement: ast.stmt, tracer: Tracer) -> ast.Call | None:
    """The call of a solver in a plain statement, with nothing around it that could set a value first."""
    if not isinstance(statement, ast.Assign | ast.Expr):
        return None
    parts = list(_outside_functions(statement.value))
    if any(isinstance(part, Block | ast.IfExp | ast.comprehension | ast.NamedExpr) for part in parts):
        return None
    solvers = tracer.dialect.solvers.keys() - tracer.top.keys()
    return next((part for part in parts if isinstance(part, ast.Call) and called_name(part) in solvers), None)


def follow_script(statements: Sequence[ast.stmt], tracer: Tracer) -> tuple[ast.stmt, ast.Call] | None:
    """Follows the statements up to the first call of a solver, and returns that with its statement."""
    solvers = tracer.dialect.solvers
    for statement in statements:
        _check_effects(statement, tracer)
        if call := _solver_in(statement, tracer):
            return statement, call
        try:
            tracer.follow(statement, tracer.top)
        except Unsure as doubt:
            _distrust(statement, Unsure(doubt.what, doubt.line or statement.lineno), tracer)
    for statement in statements:
        if _solves(statement, tracer.dialect) and solvers.keys().isdisjoint(tracer.top):
            raise Unsure("a solver that is called inside a loop, a function or code of another kind", statement.lineno)
    return None
