"""Builds the solver's system from the hierarchy, for one set of values."""

from collections.abc import Sequence
from math import inf

import numpy as np

from spice.circuit.arrays import Live, taken
from spice.circuit.hierarchy import Hierarchy
from spice.circuit.parts import Piece, SitePart
from spice.circuit.scopes import Scope, Site
from spice.circuit.topology import check_topology
from spice.circuit.unknowns import Unknowns
from spice.circuit.values import NOMINAL_CELSIUS, Frame, Values
from spice.devices.branches import AMMETER, CONDUCTOR, LINEAR_CAPACITOR
from spice.devices.part import Mode
from spice.errors import InputError, Place, suggestion, warn
from spice.kernel.dual import value_of
from spice.kernel.language import Indices, Reals
from spice.kernel.ops import Value
from spice.netlist.expressions import Current, Voltage
from spice.solver.system import GROUND, Group, System


class Builder:
    """The equations of every element, and what probes and analyses need to know of them."""

    def __init__(self, hierarchy: Hierarchy, values: Values, mode: Mode) -> None:
        self.hierarchy, self.values, self.mode = hierarchy, values, mode
        self.groups: list[Group] = []
        self.unknowns = Unknowns(hierarchy.unknowns)
        self.branches: list[Indices] = []  # rows of (current, plus node, minus node)
        self.pieces: dict[Site, list[Piece]] = {}
        self.corners: list[Reals] = []  # s
        self.longest_step = inf
        self.sensed: set[Site] = set()
        self._ammeters: dict[Site, Indices] = {}
        self.temperature = self.values.temperature(hierarchy.top)
        self.nominal_temperature = self.values.option("tnom", NOMINAL_CELSIUS, hierarchy.top)
        self.gmin = self.values.option("gmin", 1e-12, hierarchy.top)

    def build(self) -> "Builder":
        with np.errstate(all="ignore"):
            self._check_decisions()
            sites = [site for site in self.hierarchy.sites if site.kind != "x"]
            parts = [part for site in sites for part in self._parts(site)]
            for part in parts:  # only now is it known whose current others read
                self._build(part)
        self.groups = [piece.group for pieces in self.pieces.values() for piece in pieces]
        self.groups += self._shunts()
        if "arguments checked" not in self.hierarchy.kept:
            self.hierarchy.kept["arguments checked"] = True
            self._warn_of_unread_arguments()
        return self

    def system(self, *more: Group, dynamic: bool = False, held: Sequence[int] = ()) -> System:
        """With `more` groups beside the elements', which fix the voltages of the nodes `held`."""
        branches = np.concatenate([np.zeros((0, 3), np.int32), *self.branches])
        is_current = self.unknowns.is_current()
        ties = check_topology(self, branches, is_current, dynamic, tuple(held))
        groups = [*self.groups, *ties, *more]
        return System(is_current, branches, groups, self.unknowns.describe, dynamic=dynamic)

    def option(self, name: str, default: float) -> float:
        values = np.ravel(value_of(self.values.option(name, default, self.hierarchy.top)))
        if (values != values[0]).any():
            place = Place(self.hierarchy.deck.file)
            raise InputError(f"the option {name} cannot change in a sweep or a step", place)
        return float(values[0])

    def branch_of(self, site: Site) -> Indices:
        """The unknown of the site's current, for which an ammeter is put in if there is none."""
        if site.branch is not None:
            return site.branch
        if site not in self._ammeters:
            self._ammeters[site] = self.unknowns.add(site.count, site.name_of, is_current=True)
        return self._ammeters[site]

    def _parts(self, site: Site) -> list[SitePart]:
        """Instances go together if the same changes apply to them and they name like elements."""
        keys: list[Value] = [
            np.isin(np.arange(site.count), change.instances)
            for changes in self.values.settings.sites.get(site, {}).values()
            for change in changes
            if len(change.instances) < site.count
        ]
        named = [self._named_by(site, names) for names in site.elements.sensed]
        keys += [serials for serials, _ in named]
        labels = np.zeros(1, int)
        for key in keys:
            labels = np.unique(labels * (int(key.max()) + 1) + key, return_inverse=True)[1]
        if not labels.any():
            selections: list[Indices | None] = [None]
        else:
            selections = [
                np.flatnonzero(labels == k).astype(np.int32) for k in range(labels.max() + 1)
            ]
        parts = [SitePart(self, site, rows) for rows in selections]
        for part in parts:
            for serials, instances in named:
                other = self.hierarchy.sites[serials[part.instances[0]]]
                part.sensed += (SitePart(self, other, instances[part.instances]),)
                self.branch_of(other)
        return parts

    def _named_by(self, site: Site, names: list[str]) -> tuple[Indices, Indices]:
        """For each instance, the site and the instance of the element that its card names."""
        serials = np.empty((site.scope.count, site.cards), np.int32)
        instances = np.empty_like(serials)
        for card, name in enumerate(names):
            other, instances[:, card] = self._element(site.scope, name, site.place(card))
            serials[:, card] = other.serial
        return serials.ravel(), instances.ravel()

    def _element(self, scope: Scope, name: str, place: Place | None) -> tuple[Site, Indices]:
        """The element of this name, for each instance of the scope."""
        hierarchy = self.hierarchy
        if name in scope.cards_by_name:
            site, card = scope.cards_by_name[name]
            instances = np.arange(scope.count, dtype=np.int32) * site.cards + card
        else:
            found = [
                hierarchy.find_element(scope, row, name)
                or hierarchy.find_element(hierarchy.top, 0, name)
                for row in range(scope.count)
            ]
            if found[0] is None or any(
                each is None or each[0] is not found[0][0] for each in found
            ):
                hint = suggestion(name, scope.cards_by_name)
                raise InputError(f"unknown element '{name}'{hint}", place)
            site, instances = found[0][0], np.array([each[1] for each in found if each], np.int32)
        if site.kind in "xk":
            raise InputError(f"{name} has no current to read; put a 0 V source in series", place)
        self.sensed.add(site)
        return site, instances

    def _nodes(self, scope: Scope, name: str, place: Place | None) -> Indices:
        if name in scope.node_columns:
            return scope.nodes[:, scope.node_columns[name]]
        found = [self.hierarchy.find_node(scope, row, name) for row in range(scope.count)]
        if None in found:
            hint = suggestion(name, scope.node_columns)
            raise InputError(f"an expression reads the unknown node '{name}'{hint}", place)
        return np.array(found, np.int32)

    def locate(self, read: Voltage | Current, frame: Frame) -> tuple[list[Indices], Value]:
        if isinstance(read, Voltage):
            names = [read.plus] if read.minus == "0" else [read.plus, read.minus]
            nodes = [self._nodes(frame.scope, name, frame.place) for name in names]
            return [taken(each, frame.scope_rows) for each in nodes], 1.0
        site, instances = self._element(frame.scope, read.element, frame.place)
        share = taken(1 / self.values.copies(frame.scope), frame.scope_rows)
        return [taken(self.branch_of(site)[instances], frame.scope_rows)], share

    def _build(self, part: SitePart) -> None:
        if part.site in self._ammeters:
            outer, inner = part.nodes[0], part.new_node("ammeter")
            part.add(AMMETER, (outer, inner, part.branch), {})
            self.branches.append(np.column_stack([part.branch, outer, inner]))
            part.nodes = (inner, *part.nodes[1:])
        elif part.site.branch is not None:
            self.branches.append(np.column_stack([part.branch, *part.nodes[:2]]))
        part.device.build(part)

    def _shunts(self) -> list[Group]:
        """From every node to ground, if `.options` asks for them."""
        resistance = self.option("rshunt", 0.0)
        conductance = self.option("gshunt", 0.0) + (1 / resistance if resistance else 0.0)
        shunts = [
            (CONDUCTOR, "conductance", conductance),
            (LINEAR_CAPACITOR, "capacitance", self.option("cshunt", 0.0)),
        ]
        if not any(value for _, _, value in shunts):
            return []
        nodes = np.flatnonzero(~self.hierarchy.unknowns.is_current())[1:].astype(np.int32)
        ports = np.column_stack([nodes, np.full_like(nodes, GROUND)])
        return [Group(kind, ports, {name: value}) for kind, name, value in shunts if value]

    def _check_decisions(self) -> None:
        for scope in self.hierarchy.scopes:
            for (condition, place), outcome in scope.decisions:
                value = self.values.in_scope(condition, scope, place)
                if isinstance(value, Live) or np.any((value != 0) != outcome):
                    raise InputError(
                        "this .if would change with a swept value or one of an instance, but the "
                        "elements are fixed for a run; use --set on a top-level .param",
                        place,
                    )

    def _warn_of_unread_arguments(self) -> None:
        for site in self.hierarchy.sites:
            for name in site.elements.parameters if site.kind == "x" else ():
                child = site.children[0]
                if not (name == "m" or child.definitions(name) or (site, name) in self.values.read):
                    assert child.subcircuit
                    hint = suggestion(name, child.subcircuit.defaults)
                    unknown = f"subcircuit {child.subcircuit.name} has no parameter '{name}'"
                    warn(f"{unknown}, so it is ignored{hint}", site.place())
