"""The result of one analysis."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]


class Axis(NamedTuple):
    name: str  # vload, temp, a parameter, time, frequency, run
    quantity: str  # voltage, current, resistance, temperature, time, frequency, parameter
    values: Array
    stepped: bool = False  # from a .step or Monte Carlo, not from the analysis card


class Column(NamedTuple):
    name: str
    quantity: str  # as for an axis, or power, or "" if unknown


class Stream(NamedTuple):
    """A result as rows that may not be solved yet, so that a long one needs no memory."""

    kind: str
    title: str
    axes: tuple[Column, ...]  # the outermost first
    shape: tuple[int, ...]  # 0 where a length is not known beforehand
    signals: tuple[Column, ...]
    is_complex: bool
    blocks: Iterator[Array]  # [row, column]: the axes, then the signals


class Result(Mapping[str, Array]):
    def __init__(
        self,
        kind: str,  # op, dc, tran, ac, tf, sens
        title: str,
        axes: tuple[Axis, ...],  # the outermost first
        signals: dict[str, Array],  # each with the shape of the axes
        labels: Mapping[str, float] | None = None,  # stepped values that are not axes
        derive: Callable[[str], Array] | None = None,  # other signals; raises InputError
    ) -> None:
        self.kind, self.title, self.axes = kind, title, axes
        self.labels = dict(labels or {})
        self._signals, self._derive = signals, derive

    def __getitem__(self, name: str) -> Array:
        if name in self._signals or self._derive is None:
            return self._signals[name]
        return self._derive(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)
