"""The expanded elements one by one, in the order in which the file has them."""

from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

from spice.circuit.hierarchy import Hierarchy
from spice.circuit.scopes import Scope, Site
from spice.errors import Place


class ElementInfo(NamedTuple):
    name: str
    kind: str
    nodes: tuple[str, ...]
    model: str | None
    place: Place


def in_file_order(
    hierarchy: Hierarchy, wanted: Collection[Site]
) -> Iterator[tuple[Site, int, str]]:
    """Each instance of the wanted sites, and its name. An X comes before what is in it."""
    needed = set(wanted)
    for site in reversed(hierarchy.sites):
        if site in needed and site.scope.caller:
            needed.add(site.scope.caller)
    files = {str(path): rank for rank, path in enumerate(hierarchy.deck.inputs)}
    cards = {
        scope: sorted(
            (files.get(site.elements.file, 0), line, site.serial, card)
            for site in scope.sites
            if site in needed
            for card, line in enumerate(site.elements.lines)
        )
        for scope in hierarchy.scopes
    }

    def within(scope: Scope, row: int, prefix: str) -> Iterator[tuple[Site, int, str]]:
        for _, _, serial, card in cards[scope]:
            site = hierarchy.sites[serial]
            instance, name = row * site.cards + card, prefix + site.elements.names[card]
            if site in wanted:
                yield site, instance, name
            if any(cards[child] for child in site.children):
                yield from within(*site.child_of(instance), f"{name}.")

    return within(hierarchy.top, 0, "")


def list_elements(hierarchy: Hierarchy, kinds: str | None) -> list[ElementInfo]:
    wanted = {site for site in hierarchy.sites if kinds is None or site.kind in kinds}
    name_of = cache(hierarchy.unknowns.name_of)
    return [
        ElementInfo(
            name,
            site.kind,
            tuple(name_of(int(nodes[instance])) for nodes in site.nodes),
            site.elements.model,
            site.place(instance),
        )
        for site, instance, name in in_file_order(hierarchy, wanted)
    ]
