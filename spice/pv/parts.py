"""Which elements of any netlist are solar cells and bypass diodes, told from how they are wired."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from spice.circuit.flat import FlatCircuit
from spice.circuit.listing import ElementInfo

_PHOTOCURRENTS = "igbf"


class Cell(NamedTuple):
    name: str  # the outermost instance with this junction alone; else the junction's diode
    plus: str
    minus: str
    absorbers: list[str]  # the cell's power is the sum of theirs


class Diode(NamedTuple):
    name: str  # of the instance that holds nothing else, if there is one
    element: str
    anode: str
    cathode: str


class _Junction(NamedTuple):
    element: str  # its first diode, or its source where the diode is not drawn as one
    plus: str
    minus: str
    across: list[str]


class Parts:
    """A junction is a current source with a diode across it, or a subcircuit's stand-in for one."""

    def __init__(self, flat: FlatCircuit, load: str) -> None:
        everything = flat.elements()
        self._pins = {e.name: e.nodes for e in everything if e.kind == "x"}
        elements = [e for e in everything if e.kind != "x" and e.name != load and len(e.nodes) > 1]
        self._inside: dict[str, list[ElementInfo]] = defaultdict(list)
        for element in elements:
            for owner in _owners(element.name):
                self._inside[owner].append(element)

        junctions = list(self._junctions(elements))
        held = Counter(owner for junction in junctions for owner in _owners(junction.element))
        across = {name for junction in junctions for name in junction.across}
        self._uphill: dict[str, list[str]] = defaultdict(list)
        for junction in junctions:
            self._uphill[junction.minus].append(junction.plus)
        for element in elements:
            if element.kind in "rvl" and element.name not in across:
                first, second = element.nodes[:2]
                self._uphill[first].append(second)
                self._uphill[second].append(first)
        self.diodes = [
            Diode(self._outer_name(e.name), e.name, e.nodes[0], e.nodes[1])
            for e in elements
            if e.kind == "d" and e.name not in across
        ]
        others = {diode.element: diode for diode in self.diodes}
        self.cells = [
            self._cell(junction, [o for o in _owners(junction.element) if held[o] == 1], others)
            for junction in junctions
        ]

    def is_bypass(self, diode: Diode) -> bool:
        """Whether cells lead up from its anode to its cathode; past a blocking diode none do."""
        seen, frontier = {diode.anode}, {diode.anode}
        while frontier and diode.cathode not in seen:
            frontier = {above for node in frontier for above in self._uphill.get(node, ())} - seen
            seen |= frontier
        return diode.cathode in seen

    def _junctions(self, elements: list[ElementInfo]) -> Iterator[_Junction]:
        between: dict[tuple[str, ...], list[ElementInfo]] = defaultdict(list)
        for element in elements:
            between[(element.name.rpartition(".")[0], *sorted(element.nodes[:2]))].append(element)
        claimed: set[str] = set()
        stand_ins: dict[str, _Junction] = {}
        for (owner, *_), group in between.items():
            sources = [e for e in group if e.kind in _PHOTOCURRENTS]
            lights = [e for e in sources if e.kind != "f"]
            diodes = [e for e in group if e.kind == "d"]
            if not lights:
                continue
            minus, plus = lights[0].nodes[:2]
            # A source with a negative value is drawn the other way round.
            forward = [e for e in diodes if e.nodes[0] == plus] or diodes
            across = [e.name for e in group if e.kind != "d" or e in forward]
            if forward:
                claimed.add(owner)
                yield _Junction(forward[0].name, forward[0].nodes[0], forward[0].nodes[1], across)
            elif owner and any(e.kind == "r" for e in self._inside[owner]):
                stand_ins.setdefault(owner, _Junction(lights[0].name, plus, minus, across))
        claimed |= {above for owner in claimed for above in _owners(owner)}
        yield from (junction for owner, junction in stand_ins.items() if owner not in claimed)

    def _cell(self, junction: _Junction, owners: list[str], others: dict[str, Diode]) -> Cell:
        if not owners:
            return Cell(junction.element, junction.plus, junction.minus, junction.across)
        name, inside = owners[0], self._inside[owners[0]]
        plus, minus = (self._terminal(node, name, junction) for node in junction[1:3])
        own = [e.name for e in inside if not (e.name in others and self.is_bypass(others[e.name]))]
        return Cell(name, plus, minus, [name] if len(own) == len(inside) else own)

    def _terminal(self, node: str, instance: str, junction: _Junction) -> str:
        """The pin that a side of the junction reaches through the series resistance."""
        pins, seen = self._pins[instance], [node]
        wires = [e.nodes for e in self._inside[instance] if e.kind in "rvl"]
        for here in seen:
            for first, second, *_ in wires:
                there = second if first == here else first if second == here else node
                if there not in (*seen, junction.plus, junction.minus):
                    seen.append(there)
        return next((reached for reached in reversed(seen) if reached in pins), node)

    def _outer_name(self, name: str) -> str:
        return next((owner for owner in _owners(name) if len(self._inside[owner]) == 1), name)


def _owners(name: str) -> list[str]:
    """The instances that an element lies in, the outermost first."""
    return [name[:end] for end, letter in enumerate(name) if letter == "."]
