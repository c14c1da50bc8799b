"""DC solutions at any points that a caller chooses, again and again, on one compiled structure."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import ceil, prod
from typing import Any

import numpy as np

from spice import limits
from spice.analysis.readings import Readings, reader_of, rows_needed
from spice.analysis.signals import check_signal, select
from spice.analysis.solving import Path, as_columns, solve, static_system
from spice.analysis.studies import has_executor, in_tasks
from spice.circuit.flat import FlatCircuit
from spice.errors import InputError, SimulationError
from spice.kernel.dual import Dual, partials_of, value_of
from spice.results.result import Array
from spice.results.units import with_unit
from spice.solver.linearised import Linearisation

_SLOPE = "slope"
_ENDLESS = 2**52  # points: the solver is kept, so compiling always pays
_BLOCK_NUMBERS, _LEAST_BLOCK = 2**23, 16
_TASK_WORK = 2**22  # points times unknowns
_FEW_TASKS, _LEAST_TASK_POINTS = 4, 256


class PointSolver:
    """Neighbouring points are predicted from each other: a smooth order is the fastest."""

    def __init__(
        self,
        flat: FlatCircuit,
        varying: Sequence[str],
        save: Sequence[str],
        *,
        slope_by: str | None = None,
    ) -> None:
        """With `slope_by`, a V or I source in `varying`, each signal's derivative is given too."""
        self._flat, self._varying, self._slope_by = flat, list(varying), slope_by
        self._names = {name: check_signal(flat, name) for name in save}
        self._inputs: int | None = None
        for name in varying:
            flat.target(name)

    def altered(self, values: Mapping[str, Any]) -> "PointSolver":
        flat = self._flat.altered(values)
        return PointSolver(flat, self._varying, list(self._names), slope_by=self._slope_by)

    def solve(self, values: Mapping[str, Any]) -> dict[str, Array]:
        """Each signal, and "slope:" before its name, in the broadcast shape of the values."""
        arrays = np.broadcast_arrays(*(np.asarray(values[name], float) for name in self._varying))
        shape = arrays[0].shape if arrays else ()
        limits.RESULT_SIZE.check(prod(shape) * len(self._names))
        points = {name: array.ravel() for name, array in zip(self._varying, arrays, strict=True)}
        for name, column in points.items():
            if not np.isfinite(column).all():
                raise InputError(f"a value for {name} is not finite")
        bounds = self._bounds(points, prod(shape))
        tasks = (({n: v[a:b] for n, v in points.items()}, b - a) for a, b in pairwise(bounds))
        blocks = list(in_tasks(self._solve_block, tasks, len(bounds) - 1))
        keys = [*self._names, *(f"{_SLOPE}:{name}" for name in self._names if self._slope_by)]
        if len(blocks) == 1:
            return {key: blocks[0][key].reshape(shape) for key in keys}
        return {
            k: np.concatenate([np.zeros(0), *(b[k] for b in blocks)]).reshape(shape) for k in keys
        }

    def _bounds(self, points: dict[str, Array], count: int) -> list[int]:
        unknowns = self._flat.hierarchy.unknowns.size
        blocks = min(count, 1)
        if count * 8 * unknowns > _BLOCK_NUMBERS:
            if self._inputs is None:
                first = as_columns({name: column[:2] for name, column in points.items()})
                self._inputs = self._flat.build(first).system().input_count
            length = max(_BLOCK_NUMBERS // (self._inputs + len(self._names)), _LEAST_BLOCK)
            blocks = ceil(count / length)
        if has_executor():
            wanted = max(_FEW_TASKS, count * unknowns // _TASK_WORK)
            blocks = max(blocks, min(wanted, count // _LEAST_TASK_POINTS))
        return [count * k // max(blocks, 1) for k in range(blocks + 1)]

    def _solve_block(self, points: dict[str, Array], count: int) -> dict[str, Array]:
        flat, columns = self._flat, as_columns(points)
        if self._slope_by:
            columns[self._slope_by] = Dual(columns[self._slope_by], {_SLOPE: 1.0})
        builder = flat.build(columns)
        system, selection = static_system(builder), select(flat, list(self._names.values()))
        saved = rows_needed(builder, system, selection, keep=False)
        pushes = None
        if self._slope_by:
            pushed = [g for g in system.groups if any(map(partials_of, g.columns.values()))]
            anywhere = np.zeros((system.snapshot_size, 1))  # a source's push is the same everywhere
            sizes = Linearisation(system, anywhere, [_SLOPE], groups=pushed).pushes[:, 0, 0]
            rows = np.flatnonzero(sizes).astype(np.int32)
            pushes = (rows, sizes[rows])
        path = Path(_ENDLESS, _ENDLESS, independent=True)
        solved = solve(flat, system, count, saved, path, pushes=pushes)
        if solved.failure:
            at = ", ".join(
                f"{name} = {with_unit(column[solved.failure.point], flat.quantity_of(name))}"
                for name, column in points.items()
            )
            raise SimulationError(f"no convergence at {at}: {solved.failure.reason}")
        values = Dual(solved.outputs, {_SLOPE: solved.slopes}) if pushes else solved.outputs
        if selection.derived:
            values = Readings(builder, system, reader_of(saved, values), count).selected(selection)
        rows_of = {name: selection.names.index(key) for name, key in self._names.items()}
        signals = {name: value_of(values)[row] for name, row in rows_of.items()}
        if pushes:
            slopes = partials_of(values)[_SLOPE]
            signals |= {f"{_SLOPE}:{name}": slopes[row] for name, row in rows_of.items()}
        return signals
