"""The five papers, one module each, simulated from netlists/papers/.

A paper's module has `TITLE`, `tables() -> list[Table]` and `figures() -> dict[str, Figure]`,
whose keys become file names.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

NETLISTS = Path(__file__).resolve().parents[2] / "netlists" / "papers"
PAPERS = ("p02512", "q6lmxp3", "fill_factor", "best_load", "yh116")


class Table(NamedTuple):
    """A paper's values beside ours, formatted to the digits that the paper prints."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
