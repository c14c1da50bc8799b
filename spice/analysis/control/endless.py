"""Loops that nothing can end. They are refused at once: their limit may be hours of work away."""

import re
from collections.abc import Sequence

from spice.analysis.control.commands import COMMANDS, ENDINGS, WRITERS
from spice.analysis.control.computing import read_let
from spice.analysis.control.plots import Plots
from spice.analysis.control.program import Line
from spice.analysis.vectors.syntax import parse_one
from spice.errors import InputError

_READERS = ("alter", "altermod", "alterparam", "echo", "print", "plot", *WRITERS)
_PLOT_CHOOSERS = ("setplot", "load", "destroy")


def why_endless(condition: str, body: Sequence[Line], plots: Plots) -> str | None:
    """For a loop that has had one turn and is to have another."""
    if any(line.command in ("break", "goto", *ENDINGS) or "$" in line.command for line in body):
        return None
    if not condition:
        return "nothing ends this loop"
    if "$" in condition or "@" in condition:
        return None
    tree = parse_one(condition).tree
    if any(node.data in ("probe", "call", "quoted") for node in tree.iter_subtrees()):
        return None
    names = sorted({str(node.children[0]) for node in tree.find_data("name")})
    for name in names:
        is_hidden = plots.current is not plots.constants and plots.current.get(name)
        if is_hidden or name not in plots.constants.vectors:
            return None
        if any(_may_change(line, name) for line in body):
            return None
    return f"nothing in this loop changes {' or '.join(names) or 'its condition'}"


def _may_change(line: Line, name: str) -> bool:
    text = line.text.lower()
    if line.command in _READERS or line.command not in COMMANDS:
        return False
    if line.command in _PLOT_CHOOSERS or "curplot" in text:
        return True
    if line.command == "let" and "$" not in text:
        try:
            text = read_let(text)[0]
        except InputError:
            return False
    elif line.command == "let":
        text = text.partition("=")[0]
    return "$" in text or bool(re.search(rf"\b{re.escape(name)}\b", text))
