"""Machine code for expressions, and the way compiled loops call it."""

import weakref
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import compress
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from popdash.models.language.equations import Equations
from popdash.models.language.expression import Node, fold, node, substitute, symbol
from popdash.solvers.codegen.emitter import emit
from popdash.solvers.codegen.jit import compiled

Floats = NDArray[np.float64]

CACHE_SIZE = 96  # compiled functions of each kind: room for the models of a class, in a few megabytes
_OPTIMISE_BELOW = 600_000  # characters of IR; beyond this, optimising costs more than it saves
_QUICK_POWERS = range(1, 17)  # multiplied out, which is quicker than another exp
_LANES_PER_REGISTER = 4  # on most processors


def _new_machine(level: int) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    features = llvm.get_host_cpu_features().flatten()
    return target.create_target_machine(llvm.get_host_cpu_name(), features, opt=level, jit=True)


# A machine that has generated code weighs half a megabyte, so that work is left to shared ones.
_shared_machine = cache(_new_machine)


def _object_code(source: str, level: int) -> bytes:
    # A context of its own, since LLVM never frees the constants of a shared one.
    with llvm.create_context() as context, llvm.parse_assembly(source, context) as module:
        machine = _shared_machine(level)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        return bytes(machine.emit_object(module))


class Native:
    """A compiled function. Its code lives as long as this object, so hold it while `address` is in use."""

    def __init__(
        self,
        outputs: Sequence[Node],
        states: Sequence[str],
        params: Sequence[str],
        lanes: int = 1,
        clock: Sequence[str] = ("t",),
    ) -> None:
        source = emit(outputs, states, params, lanes, clock)
        instructions_per_operation = 1 + lanes // _LANES_PER_REGISTER
        optimise = len(source) * instructions_per_operation < _OPTIMISE_BELOW
        code = _object_code(source, level=2 if optimise else 0)
        # An engine of its own, since only closing a whole engine frees code.
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine(0))
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self.address: int = engine.get_function_address("evaluate")
        self.size = len(outputs)
        weakref.finalize(self, engine.close).atexit = False

    def __call__(self, t: Floats | float, states: Floats, params: Floats) -> Floats:
        """Outputs at one state, shape (outputs,), or at many, shape (points, outputs)."""
        points = np.array(states, dtype=float, order="C", ndmin=2)
        times = np.empty(len(points))
        times[:] = t
        results = np.empty((len(points), self.size))
        _evaluate_rows(self.address, times, points, params, results)
        return results if np.ndim(states) == 2 else results[0]


def _call(_: Any, address: Any, t: Any, u: Any, p: Any, out: Any) -> Any:
    """Call a `Native` from compiled code, on the first element of each of four arrays."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = zip(signature.args[1:], args[1:], strict=True)
        pointers = [context.make_array(kind)(context, builder, value).data for kind, value in arrays]
        kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.void(address, t, u, p, out), generate


call: Any = intrinsic(_call)


@compiled
def _evaluate_rows(address: int, times: Floats, points: Floats, params: Floats, results: Floats) -> None:
    for row in range(len(points)):
        call(address, times[row:], points[row], params, results[row])


def _undo_exp(current: Node, args: list[Node]) -> Node:
    """ln x, ln(x/K) and x^m are then right for a population too small for a float."""
    if current.op == "^" and args[0].op == "exp" and args[1].value not in _QUICK_POWERS:
        return node("exp", node("*", args[1], args[0].args[0]))
    if current.op == "log" and args[0].op == "exp":
        return args[0].args[0]
    if current.op == "log" and args[0].op in ("*", "/") and any(part.op == "exp" for part in args[0].args):
        # The exp is positive, so the other part has a logarithm whenever the whole has.
        left, right = (part.args[0] if part.op == "exp" else node("log", part) for part in args[0].args)
        return node("+" if args[0].op == "*" else "-", left, right)
    return node(current.op, *args, value=current.value)


def from_logarithms(equations: Equations, logged: Sequence[bool], roots: Sequence[Node]) -> list[Node]:
    """`roots` as functions of the solver's variables, which are ln x for the `logged` species."""
    names = compress(equations.species, logged)
    return fold(substitute(roots, {name: node("exp", symbol(name)) for name in names}), _undo_exp)


class System(NamedTuple):
    """Differential equations as the solver sees them."""

    rates: tuple[Node, ...]
    states: tuple[str, ...]
    params: tuple[str, ...]


@lru_cache(maxsize=CACHE_SIZE)
def solver_system(equations: Equations, logged: tuple[bool, ...]) -> System:
    """In the solver's variables: (ln x)' = g where x' = x g."""
    forms = zip(logged, equations.per_capita, equations.rates, strict=True)
    rates = [per_capita if log and per_capita else rate for log, per_capita, rate in forms]
    return System(tuple(from_logarithms(equations, logged, rates)), equations.species, tuple(equations.params))


@lru_cache(maxsize=CACHE_SIZE)
def compile_outputs(equations: Equations, outputs: tuple[Node, ...]) -> Native:
    """Any expressions in a model's species and parameters."""
    return Native(outputs, equations.species, list(equations.params))


def jacobians(equations: Equations, t: Floats | float, states: Floats, params: Floats) -> Floats:
    """The Jacobian at one state or at many: shape (..., species, species)."""
    size = len(equations.species)
    entries = compile_outputs(equations, equations.jacobian)(t, states, params)
    return entries.reshape(*entries.shape[:-1], size, size)
