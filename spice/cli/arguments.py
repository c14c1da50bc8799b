"""Arguments that several commands share."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING

from spice.cli.terminal import complain
from spice.errors import InputError
from spice.files import PathLike

if TYPE_CHECKING:
    from spice.api import Circuit
    from spice.circuit.flat import FlatCircuit

DIALECTS = ("auto", "ngspice", "ltspice", "pspice", "multisim")


def number(text: str) -> float:
    """An argument with SPICE's suffixes, such as 4.7k."""
    from spice.netlist.numbers import parse_number

    try:
        return parse_number(text.strip())
    except InputError as fault:
        raise ArgumentTypeError(fault.message) from None


def assignment(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise ArgumentTypeError(f"'{text}' is not of the form NAME=VALUE")
    return name.strip().lower(), number(value)


def add_netlist_arguments(parser: ArgumentParser) -> None:
    """FILE, --set, --dialect and --library-path, for `load_circuit`."""
    parser.add_argument("file", metavar="FILE", help="the netlist")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=assignment,
        metavar="NAME=VALUE",
        help="change a .param, an element's value, element.parameter, model.parameter or temp",
    )
    parser.add_argument(
        "--dialect",
        type=str.lower,
        choices=DIALECTS,
        default="auto",
        help="the simulator that the netlist was written for (default: tell from the file)",
    )
    parser.add_argument(
        "--library-path",
        action="append",
        default=[],
        metavar="FOLDER",
        help="also look here for included files",
    )


def load_flat(arguments: Namespace) -> "FlatCircuit":
    from spice.circuit.flat import FlatCircuit
    from spice.netlist.reader import read_deck

    for folder in arguments.library_path:
        if not os.path.isdir(folder):
            raise InputError(f"--library-path: {folder} is not a folder")
    deck = read_deck(arguments.file, dialect=arguments.dialect, search=arguments.library_path)
    if deck.dialect_reason not in ("", "given"):
        complain(f"note: read as {deck.dialect} ({deck.dialect_reason}); --dialect overrides this")
    flat = FlatCircuit(deck)
    return flat.altered(dict(arguments.set)) if arguments.set else flat


def load_circuit(arguments: Namespace) -> "Circuit":
    from spice.api import Circuit

    return Circuit(load_flat(arguments))


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work is done, files that cannot or must not be written."""
    sources = [path for path in inputs if os.path.isfile(path)]
    taken: set[str] = set()
    for path in (os.fspath(output) for output in outputs if output is not None):
        if reason := _why_unwritable(path, sources, taken):
            raise InputError(f"cannot write {path or 'a file'}: {reason}")
        taken.add(os.path.realpath(path))


def _why_unwritable(path: str, sources: list[PathLike], taken: set[str]) -> str | None:
    if not path:
        return "its name is empty"
    if os.path.isdir(path) or path.endswith(os.sep):
        return "it is a folder"
    exists = os.path.exists(path)
    if exists and not os.path.isfile(path):  # a pipe or a device
        return None
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if exists and any(os.path.samefile(path, source) for source in sources):
        return "it is one of the inputs"
    if target in taken:
        return "it is named for two outputs"
    if not os.path.isdir(folder):
        return f"there is no folder {os.path.dirname(path) or folder}"
    if not os.access(folder, os.W_OK) or (exists and not os.access(path, os.W_OK)):
        return "permission denied"
    return None
