"""The start of a transient with UIC: what `.ic` and the transistors' `ic=` put on the charges."""

from collections.abc import Iterator

import numpy as np

from spice.circuit.builder import Builder
from spice.circuit.parts import Piece
from spice.kernel.dual import value_of
from spice.kernel.language import Indices, Reals
from spice.kernel.ops import Value
from spice.solver.probing import Probing
from spice.solver.system import Group, System

_COMMON = 2  # the terminal from which `ic=` counts: the emitter or the source
_TERMINAL_OF = {"icvce": 0, "icvbe": 1, "icvds": 0, "icvgs": 1, "icvbs": 3}


def initial_charges(builder: Builder, system: System, snapshot: Reals) -> Reals:
    """Those that `ic=` sets, and NaN for the others.

    In `snapshot`, each node behind a series resistance is given the voltage of its terminal.
    """
    charges = np.full(system.totals.charges, np.nan)
    terminals = np.full(system.size, -1)  # of inner nodes: the one that each is behind
    is_inner = ~system.is_current
    is_inner[: builder.hierarchy.unknowns.size] = False
    for site, pieces in builder.pieces.items():
        for piece in pieces:
            ports = piece.group.ports
            if ports.shape[1] > 1 and is_inner[ports[0, 1]] and terminals[ports[0, 1]] < 0:
                outer = 3 if "rbm" in piece.group.columns else 0  # a bipolar holds its own RB
                snapshot[ports[:, 1]] = snapshot[ports[:, outer]]
                terminals[ports[:, 1]] = piece.terminals.get(outer, 0)
        if given := list(_given(pieces)):
            voltages = snapshot[np.column_stack(site.nodes)]
            for instances, terminal, volts in given:
                if terminal < len(site.nodes):
                    voltages[instances, terminal] = voltages[instances, _COMMON] + volts
            for piece in (piece for piece in pieces if piece.group in system.offsets):
                at_ports = snapshot[piece.group.ports]
                for port, unknown in enumerate(piece.group.ports[0]):
                    if (terminal := piece.terminals.get(port, terminals[unknown])) >= 0:
                        at_ports[:, port] = voltages[piece.instances, terminal]
                own = _Charging(system, piece.group, at_ports).charges()
                charges[system.offsets[piece.group].charges :][: len(own)] = own
    return charges


def _given(pieces: list[Piece]) -> Iterator[tuple[Indices, int, Reals]]:
    for group, instances, _ in pieces:
        for name in _TERMINAL_OF.keys() & group.columns.keys():
            yield instances, _TERMINAL_OF[name], np.ravel(value_of(group.columns[name]))


class _Charging(Probing):
    """Evaluates a group at the voltages `[instance, port]`."""

    def __init__(self, system: System, group: Group, voltages: Reals) -> None:
        super().__init__(system, group, lambda rows: np.zeros((len(rows), 1)))
        self._voltages, self._charges = voltages, np.zeros((len(voltages), 0))

    def charges(self) -> Reals:
        self.flows()
        return self._charges.ravel()

    def across(self, plus: int, minus: int | None = None) -> Value:
        return self._voltages[:, [plus]] - (0.0 if minus is None else self._voltages[:, [minus]])

    def ddt(self, charge: Value, initial: Value | None = None) -> Value:
        self._charges = np.hstack([self._charges, value_of(charge)])
        return 0.0
