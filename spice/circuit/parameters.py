"""Matches what a card and its model give to the device's tables of parameters."""

from collections.abc import Mapping
from typing import NamedTuple

from spice.circuit.hierarchy import Hierarchy
from spice.circuit.scopes import Site
from spice.devices.catalogue import NOT_SIMULATED, device_for
from spice.devices.part import COMMON, COMMON_TO_MODELS, Device, Parameter
from spice.errors import InputError, Place, suggestion, warn
from spice.netlist.cards import Model
from spice.netlist.expressions import Expression, Number

_COMMON_ALIASES = {"t_measured": "tnom", "tref": "tnom"}
_HARMLESS = ("ic", "ic2", "ic3", "off", "load", "noiseless")  # unknown to a device, they only warn


class Table(NamedTuple):
    defaults: dict[str, float | None]
    given: dict[str, Expression]


class Description(NamedTuple):
    device: Device
    card: Table
    model: Table


def canonical(name: str, device: Device, known: Mapping[str, object]) -> str | None:
    for candidate in (name, device.aliases.get(name), _COMMON_ALIASES.get(name)):
        if candidate in known:
            return candidate
    return None


def describe(hierarchy: Hierarchy, site: Site) -> Description:
    key = ("description", id(site.elements), id(site.model))
    if key not in hierarchy.kept:
        hierarchy.kept[key] = _described(hierarchy, site)
    description: Description = hierarchy.kept[key]
    return description


def _described(hierarchy: Hierarchy, site: Site) -> Description:
    model, name = site.model, site.name_of(0)
    device = device_for(site.kind, model.kind if model else "")
    if device is None:
        what = NOT_SIMULATED.get(site.kind, "of an unknown kind")
        raise InputError(f"{name} is {what}, which Sunspice does not simulate", site.place())
    if model is None and (device.needs_model or site.elements.model):
        models = [known for block in site.scope.visible_blocks for known in block.models]
        if site.kind == "m" and any(m.rpartition(".")[0] == site.elements.model for m in models):
            message = f"{name} has binned models (BSIM), which Sunspice does not simulate"
            raise InputError(message, site.place())
        hierarchy.refuse_unknown("model", site.elements.model or "", site, iter(models))
    if model and model.kind not in device.model_kinds:
        kinds = " or ".join(map(str.upper, device.model_kinds)) or "none"
        raise InputError(
            f"{name} is a {device.title} and takes a model of type {kinds}, but {model.name} "
            f"({model.place}) is of type {model.kind.upper()}, which is not simulated for it",
            site.place(),
        )
    if model and site.kind in "qjm" and model.kind != "vdmos":
        _check_level(site, model)  # before the parameters of another level are found unknown
    card, unknown = _matched(device, {**COMMON, **device.parameters}, site.elements.parameters)
    for each in unknown:
        hint = suggestion(each, card.defaults)
        if each not in _HARMLESS:
            raise InputError(f"{name} has the unknown parameter '{each}'{hint}", site.place())
        warn(f"the parameter '{each}' of {name} is ignored", site.place())
    known = {**COMMON_TO_MODELS, **device.model_parameters}
    in_model, unknown = _matched(device, known, model.parameters if model else {})
    if model:
        _warn_of_ignored(
            model.name,
            [n for n in unknown if not _is_zero(model.parameters[n])],
            known,
            model.place,
        )
    return Description(device, card, in_model)


def _check_level(site: Site, model: Model) -> None:
    from spice.devices.transistor import other_level

    level = model.parameters.get("level")
    if isinstance(level, Number) and level.value not in (0, 1):
        refusal = other_level(site.kind, model.name, float(level.value))
        raise InputError(f"{site.name_of(0)} {refusal}", site.place())


def _matched(
    device: Device, known: Mapping[str, Parameter], given: Mapping[str, Expression]
) -> tuple[Table, list[str]]:
    table = Table({name: parameter.default for name, parameter in known.items()}, {})
    unknown = []
    for name, expression in given.items():
        if meant := canonical(name, device, known):
            table.given[meant] = expression
        elif name not in device.unused:
            unknown.append(name)
    return table, unknown


def _is_zero(expression: Expression) -> bool:
    return isinstance(expression, Number) and expression.value == 0


def _warn_of_ignored(
    model: str, names: list[str], known: Mapping[str, object], place: Place
) -> None:
    if len(names) == 1:
        warn(
            f"the parameter '{names[0]}' of model {model} is ignored{suggestion(names[0], known)}",
            place,
        )
    elif names:
        warn(f"these parameters of model {model} are ignored: {', '.join(names)}", place)
