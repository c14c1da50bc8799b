"""Exact derivatives of DC signals by any value of the netlist, from the Jacobian."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from spice.analysis.readings import Readings
from spice.analysis.signals import find_signal
from spice.analysis.solving import Path, as_columns, solve, static_system
from spice.circuit.flat import FlatCircuit
from spice.errors import InputError, SimulationError
from spice.kernel.dual import Dual, partials_of
from spice.kernel.language import Indices
from spice.kernel.ops import Value
from spice.results.result import Array
from spice.solver.linear import LARGEST_DENSE
from spice.solver.linearised import Linearisation

_BLOCK_NUMBERS = 2**23


class Tangent:
    """A circuit solved at some points, with the derivative of everything by each of `by`."""

    def __init__(
        self, flat: FlatCircuit, points: Mapping[str, Array], count: int, by: Sequence[str]
    ) -> None:
        self._flat, self._by, self._count = flat, list(by), count
        columns = as_columns(points)
        for name in by:
            target = flat.target(name)
            if target.size > 1:
                raise InputError(f"a derivative needs one value, but {name} names {target.size:,}")
            same = (known for known in columns if _is_same(flat, known, name))
            known = next(same, name)
            value = columns[known] if known in columns else np.float64(flat.value_of(name))
            columns[known] = value + Dual(0.0, {name: 1.0})
        self._builder = flat.build(columns)
        self.system = static_system(self._builder)
        rows = np.arange(self.system.snapshot_size, dtype=np.int32)
        solved = solve(flat, self.system, count, rows, Path(count, 1))
        if solved.failure:
            at = ", ".join(f"{n} = {v[solved.failure.point]:g}" for n, v in points.items())
            where = at or "the operating point"
            raise SimulationError(f"no convergence at {where}: {solved.failure.reason}")
        self._snapshots = solved.outputs
        self.linearisation = Linearisation(self.system, solved.outputs, self._by)
        self.responses = self.linearisation.responses()
        if not np.isfinite(self.responses).all():
            raise SimulationError("there is no derivative: the equations are singular there")

    def _read(self, rows: Indices) -> Value:
        moving = rows * (rows < self.system.size)  # not what a switch remembers
        slopes = {name: self.responses[moving, :, k] for k, name in enumerate(self._by)}
        return Dual(self._snapshots[rows], dict(slopes.items()))

    def of(self, signal: str) -> dict[str, Array]:
        readings = Readings(self._builder, self.system, self._read, self._count)
        slopes = partials_of(readings.of([find_signal(self._flat.hierarchy, signal)]))
        return {name: slopes[name][0] for name in self._by}


def _is_same(flat: FlatCircuit, first: str, second: str) -> bool:
    a, b = flat.target(first), flat.target(second)
    matches = [[(m.site, m.parameter, m.instances.tolist()) for m in t.matches] for t in (a, b)]
    return a[:-1] == b[:-1] and matches[0] == matches[1]


def derivatives(
    flat: FlatCircuit, points: Mapping[str, Any], signals: Sequence[str], by: Sequence[str]
) -> dict[tuple[str, str], Array]:
    """By (signal, target), in the broadcast shape of the points."""
    arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in points.values()))
    shape = arrays[0].shape if arrays else ()
    count, size = prod(shape), flat.hierarchy.unknowns.size
    found = {(signal, name): np.empty(count) for signal in signals for name in by}
    length = max(_BLOCK_NUMBERS // (size * (min(size, LARGEST_DENSE) + 20 + 4 * len(by))), 1)
    for start in range(0, count if by else 0, length):
        block = slice(start, min(start + length, count))
        some = {name: array.flat[block] for name, array in zip(points, arrays, strict=True)}
        tangent = Tangent(flat, some, block.stop - start, by)
        for signal in signals:
            for name, slope in tangent.of(signal).items():
                found[signal, name][block] = slope
    return {key: slope.reshape(shape) for key, slope in found.items()}
