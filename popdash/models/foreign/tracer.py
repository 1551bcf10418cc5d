"""Follows straight-line code with formulas in place of numbers, to find the formula that a function returns.

Nothing is run. Each kind of statement and expression that is understood is listed here, and any other is `Unsure`.
"""

import ast
import sys
from collections.abc import Sequence

from popdash.models.foreign.builtins import Arguments, apply_built_in, joined
from popdash.models.foreign.dialects import MATLAB, PYTHON, Dialect, R, Unsure, WrongLength
from popdash.models.foreign.syntax import Block, Unread
from popdash.models.foreign.values import Function, Ledger, Missing, Scope, Span, Value, Vector, scalar
from popdash.models.language.expression import COMPARISONS, ONE, TIME, ZERO, Node, constant, names_in, node, symbol

_MOST_STEPS = 20_000  # expressions followed in one text: functions that call each other can take without end
_LONGEST_VECTOR = 200  # more than the parameters of any model, and c(p, p) doubles a vector in one step
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "mod"}
_COMPARISONS = dict(zip((ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq), COMPARISONS, strict=True))
_LAST = -1  # as an index in Python
_MODULES = ("np", "numpy", "math", "sp", "scipy", "pl", "pylab", "jnp")
_CONSTANTS: dict[str, Value] = {
    "pi": symbol("pi"),
    "NULL": None,
    "TRUE": ONE,
    "FALSE": ZERO,
    "true": ONE,
    "false": ZERO,
}
# If the text does not define these, they are the language's own, and no parameters.
_NO_PARAMETERS = ("eps", "Inf", "inf", "NaN", "nan", "NA", "rand", "randn", "end", "realmin", "realmax")
_WITHOUT_EFFECT = ("print", "cat", "disp", "fprintf")


def called_name(call: ast.Call) -> str:
    """odeint, for both odeint(...) and integrate.odeint(...)."""
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def _is_condition(tree: ast.expr) -> bool:
    """Whether its value is surely true or false."""
    match tree:
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            return _is_condition(tree.left) and _is_condition(tree.right)
        case ast.BoolOp():
            return all(map(_is_condition, tree.values))
    return isinstance(tree, ast.Compare) or (isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not))


class Tracer:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.ledger = Ledger()
        self.top: Scope = Scope({}, {})  # the script's own names, and then those it imports
        self.used: set[str] = set()  # the names at the top level that have been looked up
        self._steps = 0

    # Statements

    def follow(self, statement: ast.stmt, scope: Scope) -> None:
        match statement:
            case ast.Assign(targets=targets, value=tree):
                value = self.value(tree, scope)
                for target in targets:
                    self._assign(target, value, scope)
            case ast.AnnAssign(target=target, value=ast.expr() as tree):
                self._assign(target, self.value(tree, scope), scope)
            case ast.FunctionDef(name=name, decorator_list=decorators):
                if not all("jit" in ast.dump(decorator) for decorator in decorators):
                    raise Unsure("a function with a decorator")
                self._bind(name, Function(statement.args, Block(statement.body), scope), scope)
            case ast.ImportFrom(module="math" | "numpy" | "pylab", names=imported):
                if any(each.name in ("e", "*") and not each.asname for each in imported):
                    self.top.maps[-1]["e"] = node("exp", ONE)
            case ast.Global() | ast.Import() | ast.ImportFrom() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr(value=ast.Call() as call) if called_name(call) in _WITHOUT_EFFECT:
                pass
            case ast.AugAssign():
                raise Unsure("a value that is changed after it was set")
            case ast.Expr(value=ast.UnaryOp()):
                raise Unsure("a line that starts with a sign, which does not continue the line before")
            case ast.For() | ast.While() | ast.If() | ast.Expr(value=ast.IfExp()):
                raise Unsure("a loop or a branch")
            case Unread():
                raise Unsure("a loop, a branch or other code of this kind")
            case _:
                raise Unsure("this statement")

    def _bind(self, name: str, value: Value, scope: Scope) -> None:
        if name in scope.maps[0]:
            old = scope[name]
            is_blank = isinstance(old, Vector) and all(item is None for item in old.items)
            unpacks_itself = isinstance(old, Vector) and any(item is value for item in old.items)  # x, y = y
            if not (is_blank or unpacks_itself or name in ("_", "~")):
                raise Unsure(f"{name}, which is set more than once")
        if isinstance(value, Node) and name not in ("_", "~"):
            value = self.ledger.define(name, value)
        scope[name] = value

    def _assign(self, target: ast.expr, value: Value, scope: Scope) -> None:
        match target, value:
            case ast.Name(id=name), _:
                self._bind(name, value, scope)
            case ast.Tuple(elts=parts) | ast.List(elts=parts), Missing() if self.dialect is PYTHON:
                for part in parts:
                    self._assign(part, self.ledger.undefined(getattr(part, "id", "p")), scope)
            case ast.Tuple(elts=parts) | ast.List(elts=parts), Vector() if self.dialect is PYTHON:
                if len(parts) != len(value.items) or any(value.labels):
                    raise WrongLength("names that do not match the values they are given")
                for part, item in zip(parts, value.items, strict=True):
                    self._assign(part, item, scope)
            case ast.Attribute(value=ast.Name(id=name), attr=label), _:
                self._set_item(name, label, value, scope)
            case ast.Subscript(value=ast.Name(id=name), slice=index), _:
                self._set_item(name, self._key([index], scope), value, scope)
            case ast.Call(func=ast.Name(id=name), args=indices), _ if self.dialect is MATLAB:
                self._set_item(name, self._key(indices, scope), value, scope)
            case _:
                raise Unsure("this assignment")

    def _set_item(self, name: str, key: str | int, value: Value, scope: Scope) -> None:
        """Only an item that has no value yet can be set, and only in a function's own vector."""
        if self.dialect is MATLAB:
            scope.maps[0].setdefault(name, Vector())
        vector = scope.maps[0].get(name)
        if not isinstance(vector, Vector):
            raise Unsure(f"a change to a part of {name}")
        if self.dialect is not PYTHON:  # there, two names can share one vector
            vector = scope[name] = Vector(list(vector.items), list(vector.labels), vector.spoiled)
        if isinstance(key, str):
            if key in vector.labels:
                raise Unsure(f"{key} of {name}, which is set more than once")
            vector.append(key, self._labelled(key, value))
            return
        position = key - self.dialect.first_index
        while len(vector.items) <= position:
            vector.append(None, None)
        # A function may start from a vector of zeros, as in dx = [0; 0].
        unset = (None,) if scope is self.top else (None, ZERO)
        if position < 0 or vector.items[position] not in unset:
            raise Unsure(f"an item of {name} that is set more than once")
        vector.items[position] = scalar(value)

    def _block(self, statements: Sequence[ast.stmt], scope: Scope) -> Value:
        for statement in statements:
            try:
                match statement:
                    case ast.Return(value=ast.expr() as result):
                        return self.value(result, scope)
                    case ast.Expr(value=result) if self.dialect is R and statement is statements[-1]:
                        return self._result(result, scope)
                self.follow(statement, scope)
            except Unsure as doubt:
                raise type(doubt)(doubt.what, doubt.line or statement.lineno) from None
        raise Unsure("a function that returns nothing")

    def _result(self, tree: ast.expr, scope: Scope) -> Value:
        """The last line of an R function, with or without return()."""
        match tree:
            case ast.Call(func=ast.Name(id="return"), keywords=[result]):
                return self.value(result.value, scope)
        return self.value(tree, scope)

    # Expressions

    def number(self, tree: ast.expr, scope: Scope) -> Node:
        return scalar(self._supplied(self.value(tree, scope)))

    def _supplied(self, value: Value) -> Value:
        return self.ledger.undefined(value.name) if isinstance(value, Missing) else value

    def value(self, tree: ast.expr, scope: Scope) -> Value:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Unsure("so many calls of functions")
        value = self._value(tree, scope)
        if isinstance(value, Unsure):
            raise value
        if isinstance(value, Vector) and value.spoiled:
            raise value.spoiled
        if isinstance(value, Vector) and len(value.items) > _LONGEST_VECTOR:
            raise Unsure("so long a vector")
        return value

    def _value(self, tree: ast.expr, scope: Scope) -> Value:
        match tree:
            case ast.Constant(value=int() | float() as number) if abs(number) <= sys.float_info.max:
                return constant(number)
            case ast.Constant(value=str() | None as text):
                return text
            case ast.Name(id=name):
                return self._look_up(name, scope)
            case ast.Attribute(value=ast.Name(id=module), attr="pi" | "e" as name) if self._is_module(module, scope):
                return symbol("pi") if name == "pi" else node("exp", ONE)
            case ast.Attribute(value=whole, attr=label):
                return self._item(whole, label, scope)
            case ast.Subscript(value=whole, slice=index):
                return self._item(whole, self._key([index], scope), scope)
            case ast.List(elts=parts) | ast.Tuple(elts=parts):
                items = self.arguments(ast.Call(tree, parts, []), scope)
                return joined(items) if self.dialect is MATLAB else Vector.of(item for _, item in items)
            case ast.Dict(keys=keys, values=parts) if all(isinstance(getattr(key, "value", 0), str) for key in keys):
                labels = [getattr(key, "value", "") for key in keys]
                pairs = dict(zip(labels, parts, strict=True))
                items = [(label, self._labelled(label, self.value(part, scope))) for label, part in pairs.items()]
                return joined(items)
            case ast.Lambda():
                return Function(tree.args, tree.body, scope)
            case Block(body=[ast.Expr(value=only)]) if self.dialect is R:
                return self.value(only, scope)
            case ast.Call():
                return self._call(tree, scope)
        return self._operation(tree, scope)

    def _operation(self, tree: ast.expr, scope: Scope) -> Node:
        def of(*parts: ast.expr) -> list[Node]:
            return [self.number(part, scope) for part in parts]

        match tree:
            case ast.UnaryOp(op=ast.UAdd()):
                return self.number(tree.operand, scope)
            case ast.UnaryOp(op=ast.USub()):
                return node("neg", *of(tree.operand))
            case ast.UnaryOp(op=ast.Not()):
                return node("==", *of(tree.operand), ZERO)
            case ast.IfExp():
                return node("if", *of(tree.test, tree.body, tree.orelse))
            case ast.Compare(left=left, ops=[operator], comparators=[right]) if type(operator) in _COMPARISONS:
                return node(_COMPARISONS[type(operator)], *of(left, right))
            case ast.Compare(left=left, ops=[first, *others], comparators=[middle, *rest]) if others:
                return node("*", *of(ast.Compare(left, [first], [middle]), ast.Compare(middle, others, rest)))
            case ast.BoolOp(op=operator, values=[left, *rest]) if _is_condition(tree):
                right = ast.BoolOp(operator, rest) if rest[1:] else rest[0]
                return node("*" if isinstance(operator, ast.And) else "max", *of(left, right))
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr() as operator) if _is_condition(tree):
                return node("*" if isinstance(operator, ast.BitAnd) else "max", *of(tree.left, tree.right))
            case ast.BinOp(op=ast.FloorDiv()):
                return node("floor", node("/", *of(tree.left, tree.right)))
            case ast.BinOp(op=ast.BitXor()):
                raise Unsure("^, which is no power in Python (that is **)")
            case ast.BinOp(op=ast.MatMult()):
                raise Unsure("a product of matrices")
            case ast.BinOp(op=operator) if type(operator) in _ARITHMETIC:
                self._check_arithmetic(tree, scope)
                return node(_ARITHMETIC[type(operator)], *of(tree.left, tree.right))
            case Block() | ast.ListComp() | ast.GeneratorExp():
                raise Unsure("a loop or a branch")
        raise Unsure("this expression")

    def _check_arithmetic(self, tree: ast.BinOp, scope: Scope) -> None:
        sides = (tree.left, tree.right)
        if isinstance(tree.op, ast.Pow) and getattr(tree.left, "id", "") == "e" and "e" not in scope:
            raise Unsure("a power of an e that has no value (write exp)")
        if self.dialect is PYTHON and any(isinstance(side, ast.List | ast.Tuple) for side in sides):
            raise Unsure("arithmetic on a list")
        if (
            self.dialect is PYTHON
            and isinstance(tree.op, ast.Add)
            and all(self._is_truth(side, scope) for side in sides)
        ):
            raise Unsure("a sum of comparisons, which NumPy takes for an or")

    def _is_truth(self, tree: ast.expr, scope: Scope) -> bool:
        """A comparison, or a name for one."""
        named = scope.get(getattr(tree, "id", ""))
        if isinstance(named, Node):
            return self.ledger.definitions.get(named.value, named).op in COMPARISONS
        return _is_condition(tree)

    def _is_module(self, name: str, scope: Scope) -> bool:
        return self.dialect is PYTHON and name in _MODULES and name not in scope

    def _look_up(self, name: str, scope: Scope) -> Value:
        if name in scope:
            if scope[name] is self.top.get(name):
                self.used.add(name)
            return scope[name]
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in _NO_PARAMETERS:
            raise Unsure(name)
        return Missing(name)

    def _key(self, indices: Sequence[ast.expr], scope: Scope) -> str | int:
        keys = [self.value(index, scope) for index in indices]
        if self.dialect is MATLAB and len(keys) == len(("row", "column")) and ONE in keys:
            keys.remove(ONE)
        match keys:
            case [str() as label]:
                return label
            case [Node(op="number", value=index)] if index.is_integer() and index <= _LONGEST_VECTOR:
                return int(index)
            case [Node(op="neg", args=(last,))] if last is ONE and self.dialect is PYTHON:
                return _LAST
        raise Unsure("an index that is not a plain whole number")

    def _item(self, tree: ast.expr, key: str | int, scope: Scope) -> Value:
        whole = self.value(tree, scope)
        if isinstance(whole, Missing):
            return self.ledger.undefined(key if isinstance(key, str) else f"{whole.name}{key}")
        if isinstance(whole, Node) and key == self.dialect.first_index:
            return whole
        if isinstance(whole, Span) and key == _LAST and whole.reaches_last:
            return whole.last
        if not isinstance(whole, Vector):
            raise Unsure("a part of something that is no vector")
        if isinstance(key, str):
            if key not in whole.labels:
                raise Unsure(f"the item {key}, which is not there")
            return whole.items[whole.labels.index(key)]
        position = key - self.dialect.first_index
        if key == _LAST:
            position += len(whole.items)
        if not 0 <= position < len(whole.items):
            raise WrongLength(f"the index {key}, which is outside its vector")
        item = whole.items[position]
        if isinstance(item, Node) and not names_in([item]):  # a plain number in p(2) becomes the parameter p2
            item = whole.items[position] = self.ledger.define(f"{getattr(tree, 'id', 'p')}{key}", item, True)
        return item

    def _labelled(self, label: str | None, value: Value) -> Value:
        return self.ledger.define(label, value) if label and isinstance(value, Node) else value

    # Calls

    def arguments(self, call: ast.Call, scope: Scope) -> Arguments:
        found: Arguments = []
        for tree in call.args:
            if not isinstance(tree, ast.Starred):
                found.append((None, self.value(tree, scope)))
            elif isinstance(spread := self.value(tree.value, scope), Vector) and not any(spread.labels):
                found += [(None, item) for item in spread.items]
            else:
                raise Unsure("a * before something that is no list")
        for keyword in call.keywords:
            value = self.value(keyword.value, scope)
            if self.dialect is not PYTHON or keyword.arg:
                found.append((keyword.arg, value))
            elif isinstance(value, Vector) and all(value.labels):
                found += zip(value.labels, value.items, strict=True)
            else:
                raise Unsure("a ** before something that is no dictionary")
        return found

    def _call(self, call: ast.Call, scope: Scope) -> Value:
        name = called_name(call)
        match call.func:
            case ast.Name() if name in scope:
                own = self.value(call.func, scope)
                if isinstance(own, Function):
                    return self.apply(own, self.arguments(call, scope))
                if self.dialect is MATLAB:
                    return self._item(call.func, self._key(call.args, scope), scope)
                if self.dialect is PYTHON:  # R looks past a number called c, to the function c
                    raise Unsure(f"a call of {name}, which is no function")
            case ast.Attribute(value=ast.Name(id=module)) if self._is_module(module, scope):
                if name in ("min", "max"):
                    raise Unsure(f"{module}.{name}, whose second argument is an axis")
            case ast.Name():
                pass
            case _:
                raise Unsure(f"this call of {name or 'a function'}")
        if name == "with" and self.dialect is R:
            return self._with(call, scope)
        arguments = self.arguments(call, scope)
        if name in ("c", "list", "dict"):
            arguments = [(label, self._labelled(label, value)) for label, value in arguments]
        elif name != "as.list":
            arguments = [(label, self._supplied(value)) for label, value in arguments]
        return apply_built_in(name, arguments, self.dialect)

    def _with(self, call: ast.Call, scope: Scope) -> Value:
        """R's with(as.list(c(state, parms)), {...}). Of two items with one name, the first is seen."""
        match call.keywords:
            case [ast.keyword(arg=None | "data", value=data), ast.keyword(arg=None | "expr", value=body)]:
                named = self.value(data, scope)
            case _:
                raise Unsure("this use of with()")
        inner = scope.new_child()
        if isinstance(named, Vector):
            for label, item in zip(named.labels, named.items, strict=True):
                if label:
                    inner.maps[0].setdefault(label, item)
        elif not isinstance(named, Missing):
            raise Unsure("this use of with()")
        return self._body(body, inner)

    def _body(self, body: ast.expr, scope: Scope) -> Value:
        return self._block(body.body, scope) if isinstance(body, Block) else self._result(body, scope)

    def apply(self, function: Function, arguments: Arguments) -> Value:
        signature = function.signature
        names = function.arguments
        given = {label: value for label, value in arguments if label}
        unnamed = [value for label, value in arguments if not label]
        remaining = [name for name in names if name not in given]
        is_plain = not (signature.vararg or signature.kwarg or signature.kwonlyargs or signature.posonlyargs)
        if not is_plain or len(unnamed) > len(remaining) or not given.keys() <= set(names):
            raise Unsure("a call whose arguments do not match those of its function")
        given |= zip(remaining, unnamed, strict=False)
        for name, default in zip(reversed(names), reversed(signature.defaults), strict=False):
            if name not in given:
                # R works out a default inside the function, and Python outside it.
                outer = function.scope.new_child(dict(given)) if self.dialect is R else function.scope
                given[name] = self.value(default, outer)
        if not given.keys() >= set(names):
            raise Unsure("a call that lacks an argument")

        gets_the_time = any(value is TIME for value in given.values())
        for name, value in given.items():
            if gets_the_time and isinstance(value, Node):
                given[name] = self.ledger.name_argument(name, value)
        return self._body(function.body, function.scope.new_child(given))
