"""Machine code for expressions, and the way compiled loops call it."""

import weakref
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import compress
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from popdash.models.equations import Equations
from popdash.models.expression import Node, node, substitute, symbol
from popdash.solvers.emitter import emit

Floats = NDArray[np.float64]

# Loops are compiled once for every model, cached on disk, and run without the GIL.
compiled: Callable[[Any], Any] = njit(cache=True, nogil=True, error_model="numpy")
CACHE_SIZE = 96
_OPTIMISE_BELOW = 300_000  # characters of IR; beyond this, optimising costs more than it saves


@cache
def _host() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _release(engine: Any, context: Any) -> None:
    engine.close()
    context.close()


class Native:
    """A compiled function. Its code lives as long as this object, so hold it while `address` is in use."""

    def __init__(self, outputs: Sequence[Node], states: Sequence[str], params: Sequence[str], lanes: int = 1) -> None:
        source = emit(outputs, states, params, lanes)
        target, cpu, features = _host()
        level = 2 if len(source) * lanes < _OPTIMISE_BELOW else 0
        machine = target.create_target_machine(cpu, features, opt=level, jit=True)
        # A context of its own, since LLVM never frees the constants of a shared one.
        context = llvm.create_context()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(source, context), machine)
        engine.finalize_object()
        self.address: int = engine.get_function_address("evaluate")
        self.size = len(outputs)
        weakref.finalize(self, _release, engine, context).atexit = False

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


def from_logarithms(equations: Equations, logged: Sequence[bool], roots: Sequence[Node]) -> list[Node]:
    """`roots` as functions of the solver's variables, which are ln x for the `logged` species."""
    names = compress(equations.species, logged)
    return substitute(roots, {name: node("exp", symbol(name)) for name in names})


def solver_rates(equations: Equations, logged: Sequence[bool]) -> list[Node]:
    """Rates of the solver's variables: (ln x)' = g where x' = x g."""
    forms = zip(logged, equations.per_capita, equations.rates, strict=True)
    rates = [growth if log and growth else rate for log, growth, rate in forms]
    return from_logarithms(equations, logged, rates)


@lru_cache(maxsize=CACHE_SIZE)
def compile_outputs(equations: Equations, outputs: tuple[Node, ...]) -> Native:
    """Any expressions in a model's species and parameters."""
    return Native(outputs, equations.species, list(equations.params))


@lru_cache(maxsize=CACHE_SIZE)
def compile_rates(equations: Equations, logged: tuple[bool, ...], lanes: int = 1) -> Native:
    return Native(solver_rates(equations, logged), equations.species, list(equations.params), lanes)


def jacobians(equations: Equations, t: Floats | float, states: Floats, params: Floats) -> Floats:
    """The Jacobian at one state or at many: shape (..., species, species)."""
    size = len(equations.species)
    entries = compile_outputs(equations, equations.jacobian)(t, states, params)
    return entries.reshape(*entries.shape[:-1], size, size)
