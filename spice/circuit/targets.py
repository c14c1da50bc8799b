"""What a name means when it is swept or set: a parameter, an element, a model, the temperature."""

import re
from fnmatch import translate
from itertools import chain
from typing import NamedTuple

import numpy as np

from spice.circuit.arrays import Change
from spice.circuit.hierarchy import Hierarchy
from spice.circuit.listing import in_file_order
from spice.circuit.parameters import canonical, describe
from spice.circuit.scopes import Site
from spice.circuit.settings import Settings
from spice.circuit.values import swept_parameters
from spice.errors import InputError, suggestion
from spice.kernel.language import Indices
from spice.kernel.ops import Value

PARAMETER = "param:"  # before a name: never an element, and it need not be defined
ELEMENT = "@"  # before a name: never a parameter

_QUANTITIES = {"v": "voltage", "i": "current", "r": "resistance"}


class Match(NamedTuple):
    site: Site
    parameter: str
    instances: Indices  # in rising order
    ranks: Indices  # of each among all the matches, in the order of the file


class Target(NamedTuple):
    quantity: str = "parameter"
    parameter: str = ""  # of the top level
    special: str = ""  # temp, run or hertz
    model: tuple[str, str] | None = None
    matches: tuple[Match, ...] = ()

    @property
    def size(self) -> int:
        return sum(len(match.instances) for match in self.matches) or 1

    def is_same(self, other: "Target") -> bool:
        ours, theirs = ([(*m[:2], m.instances.tolist()) for m in t.matches] for t in (self, other))
        return self[:-1] == other[:-1] and ours == theirs

    def apply(self, settings: Settings, value: Value) -> None:
        """`value` is a number, an array `[1, point]`, or an array `[match]`."""
        if self.parameter:
            settings.parameters[self.parameter] = value
        if self.special:
            settings.specials[self.special] = value
        if self.model:
            settings.models[self.model] = value
        for site, parameter, instances, ranks in self.matches:
            own = value[ranks, None] if isinstance(value, np.ndarray) and value.ndim == 1 else value
            settings.sites.setdefault(site, {}).setdefault(parameter, []).append(
                Change(instances, own)
            )

    def mark(self, settings: Settings, name: str) -> None:
        """Ask for derivatives by this value, under `name`."""
        places: dict[tuple[object, ...], int] = {
            (site, parameter): int(instances[0]) for site, parameter, instances, _ in self.matches
        }
        if self.parameter:
            places[self.parameter,] = 0
        if self.special or self.model:
            places[self.model or (self.special, "")] = 0
        for where, instance in places.items():
            settings.derivatives.setdefault(where, {})[name] = instance


def resolve(hierarchy: Hierarchy, name: str) -> Target:
    key = ("target", name)
    if key not in hierarchy.kept:
        hierarchy.kept[key] = _resolved(hierarchy, "".join(name.lower().split()))
    target: Target = hierarchy.kept[key]
    return target


def plain_name(target: str) -> str:
    return target.removeprefix(PARAMETER).removeprefix(ELEMENT)


def top_parameters(hierarchy: Hierarchy) -> list[str]:
    defined = (name for block in hierarchy.top.blocks for name in block.parameters)
    return list(dict.fromkeys(chain(defined, swept_parameters(hierarchy.deck))))


def _resolved(hierarchy: Hierarchy, written: str) -> Target:
    name = plain_name(written)
    is_parameter = not written.startswith(ELEMENT) and name in top_parameters(hierarchy)
    if name in ("temp", "temper") and not (is_parameter and written.startswith(PARAMETER)):
        return Target("temperature", name if is_parameter else "", "temp")
    if is_parameter or written.startswith(PARAMETER):
        return Target(parameter=name)
    if target := _of_elements(hierarchy, name, ""):
        return target
    if name == "hertz":
        return Target(special=name)
    parts = re.fullmatch(r"(.+)\[(\w+)\]|(.+)\((\w+)\)|(.+)[.:](\w+)", name)
    if parts:
        owner, parameter = filter(None, parts.groups())
        if target := _of_elements(hierarchy, owner, parameter) or _of_model(
            hierarchy, owner, parameter
        ):
            return target
    known = chain(top_parameters(hierarchy), ["temp"], hierarchy.element_names())
    raise InputError(f"there is no parameter, element or model '{name}'{suggestion(name, known)}")


def _known_parameters(hierarchy: Hierarchy, site: Site) -> dict[str, object]:
    if site.kind != "x":
        return dict(describe(hierarchy, site).card.defaults)
    child = site.children[0]
    assert child.subcircuit
    own = (name for block in child.blocks for name in block.parameters)
    return dict.fromkeys(chain(child.subcircuit.defaults, own, site.elements.parameters, "m"))


def _parameter_of(hierarchy: Hierarchy, site: Site, written: str) -> str | None:
    known = _known_parameters(hierarchy, site)
    if site.kind == "x":
        return written if written in known else None
    device, card, _ = describe(hierarchy, site)
    if written:
        return canonical(written, device, known)
    formula = next((name for name in device.formulas if name in card.given), None)
    return formula or device.main or None


def _of_elements(hierarchy: Hierarchy, pattern: str, written: str) -> Target | None:
    if "*" in pattern or "?" in pattern:
        fits = re.compile(translate(pattern.replace("[", "[[]"))).match
        letter = pattern.rpartition(".")[2][:1]  # x*.area is of subcircuits, not of their diodes
        of_kind = (site for site in hierarchy.sites if letter in ("*", "?", site.kind))
        sites = {s: p for s in of_kind if (p := _parameter_of(hierarchy, s, written))}
        found = [(s, k) for s, k, name in in_file_order(hierarchy, set(sites)) if fits(name)]
    elif element := hierarchy.find_element(hierarchy.top, 0, pattern):
        site = element[0]
        parameter = _parameter_of(hierarchy, site, written)
        if parameter is None and site.model and site.model.name == pattern:
            return None
        if parameter is None:
            known = _known_parameters(hierarchy, site)
            lack = f"no parameter '{written}'" if written else "no main value"
            hint = suggestion(written, known) or f"; it has {', '.join(known)}"
            raise InputError(f"{pattern} has {lack}{hint}")
        found, sites = [element], {site: parameter}
    else:
        return None
    by_site: dict[Site, list[tuple[int, int]]] = {}
    for rank, (site, instance) in enumerate(found):
        by_site.setdefault(site, []).append((instance, rank))
    matches = tuple(
        Match(site, sites[site], *np.array(sorted(pairs), np.int32).T)
        for site, pairs in by_site.items()
    )
    return Target(_quantity(matches[0]), matches=matches) if matches else None


def _quantity(match: Match) -> str:
    if match.parameter == "temp":
        return "temperature"
    is_main = match.site.kind != "x" and match.parameter in ("dc", "r")
    return _QUANTITIES.get(match.site.kind, "parameter") if is_main else "parameter"


def _of_model(hierarchy: Hierarchy, name: str, written: str) -> Target | None:
    for site in hierarchy.sites:
        if site.model and site.model.name == name:
            device, _, model = describe(hierarchy, site)
            if parameter := canonical(written, device, model.defaults):
                return Target(model=(name, parameter))
            hint = suggestion(written, model.defaults)
            raise InputError(f"model {name} has no parameter '{written}'{hint}")
    return None
