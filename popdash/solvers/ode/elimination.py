"""Small linear systems by Gaussian elimination. For a handful of species, calling LAPACK costs more than the work."""

from popdash.solvers.codegen.jit import kernel
from popdash.solvers.codegen.native import Floats


@kernel
def factorise(jacobian: Floats, scale: float, sizes: Floats, factors: Floats, swaps: Floats) -> None:
    """The LU factors of 1 - scale J, with partial pivoting. The diagonal holds the pivots' reciprocals.

    A pivot's row passes its round-off on, which would swamp a small variable if it came from a large one. So an
    entry must also be the larger for the size of its row's variable. `sizes` is reordered along with the rows.
    A singular matrix gives infinities, for which the step is rejected.
    """
    n = len(swaps)
    for i in range(n):
        for j in range(n):
            factors[i, j] = -scale * jacobian[i, j]
        factors[i, i] += 1
    for column in range(n):
        largest = column
        for i in range(column + 1, n):
            entry, best = abs(factors[i, column]), abs(factors[largest, column])
            if entry > best and entry * sizes[largest] >= best * sizes[i]:
                largest = i
        swaps[column] = largest
        sizes[column], sizes[largest] = sizes[largest], sizes[column]
        for j in range(column, n):
            factors[column, j], factors[largest, j] = factors[largest, j], factors[column, j]
        factors[column, column] = 1 / factors[column, column]
        for i in range(column + 1, n):
            multiple = factors[i, column] * factors[column, column]
            factors[i, column] = multiple
            for j in range(column + 1, n):
                factors[i, j] -= multiple * factors[column, j]


@kernel
def solve_in_place(factors: Floats, swaps: Floats, vector: Floats) -> None:
    """Replaces `vector` by the x for which (1 - scale J) x = vector."""
    n = len(swaps)
    for column in range(n):
        other = int(swaps[column])
        value = vector[other]
        vector[other] = vector[column]
        vector[column] = value
        for i in range(column + 1, n):
            vector[i] -= factors[i, column] * value
    for i in range(n - 1, -1, -1):
        value = vector[i]
        for j in range(i + 1, n):
            value -= factors[i, j] * vector[j]
        vector[i] = value * factors[i, i]
