"""Sparse LU in all lanes together, in place, on a pattern and pivots that are already fixed."""

from typing import NamedTuple

from spice.kernel.language import Indices, kernel
from spice.solver.state import State


class Factors(NamedTuple):
    """The pattern of L and U by columns, in the order of elimination.

    Step j owns the entries from `starts[j]`: U's in the order of their steps, the pivot (kept as
    its reciprocal) at `pivots[j]`, then L's. Entry 0 takes what is stamped on ground.
    """

    unknowns: Indices  # of each step
    starts: Indices
    pivots: Indices
    rows: Indices  # of each entry
    step_of_row: Indices
    entry_of_row: Indices  # scratch, for the column at hand


@kernel
def factor_and_solve(factors: Factors, state: State) -> None:
    matrix, rows = state.matrix, factors.rows
    for j in range(factors.unknowns.shape[0]):
        start, pivot, stop = factors.starts[j], factors.pivots[j], factors.starts[j + 1]
        for entry in range(start, stop):
            factors.entry_of_row[rows[entry]] = entry
        for entry in range(start, pivot):
            k = factors.step_of_row[rows[entry]]
            upper = matrix[entry]
            for lower in range(factors.pivots[k] + 1, factors.starts[k + 1]):
                matrix[factors.entry_of_row[rows[lower]]] -= matrix[lower] * upper
        reciprocal = 1.0 / matrix[pivot]
        matrix[pivot] = reciprocal
        known = state.residual[rows[pivot]]
        for entry in range(pivot + 1, stop):
            multiplier = matrix[entry] * reciprocal
            matrix[entry] = multiplier
            state.residual[rows[entry]] -= multiplier * known
    _substitute_back(factors, state)


@kernel
def solve_again(factors: Factors, state: State) -> None:
    for j in range(factors.unknowns.shape[0]):
        known = state.residual[factors.rows[factors.pivots[j]]]
        for entry in range(factors.pivots[j] + 1, factors.starts[j + 1]):
            state.residual[factors.rows[entry]] -= state.matrix[entry] * known
    _substitute_back(factors, state)


@kernel
def _substitute_back(factors: Factors, state: State) -> None:
    for j in range(factors.unknowns.shape[0] - 1, -1, -1):
        pivot = factors.pivots[j]
        step = state.residual[factors.rows[pivot]] * state.matrix[pivot]
        state.step[factors.unknowns[j]] = step
        for entry in range(factors.starts[j], pivot):
            state.residual[factors.rows[entry]] -= state.matrix[entry] * step
