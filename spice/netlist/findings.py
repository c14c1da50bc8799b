"""Errors and warnings that count only if the definition they lie in is used.

A vendor's library holds hundreds of parts, some beyond this simulator. Each model and subcircuit
of an included file owns what is found in it; all else has the owner None and is always in use.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from spice.errors import InputError, Place, warn

Owner = str | None


class Findings:
    def __init__(self) -> None:
        self.uses: defaultdict[Owner, set[str]] = defaultdict(set)
        self.faults: dict[Owner, InputError] = {}
        self._warnings: list[tuple[Owner, str, Place | None]] = []

    @contextmanager
    def charged_to(self, owner: Owner) -> Iterator[None]:
        try:
            yield
        except InputError as fault:
            if owner is None:
                raise
            self.faults.setdefault(owner, fault)

    def warn(self, owner: Owner, message: str, place: Place | None) -> None:
        self._warnings.append((owner, message, place))

    def report(self) -> None:
        """Raise the first fault, or issue each warning once, of what is in use."""
        used: set[Owner] = {None}
        waiting: list[Owner] = [None]
        while waiting:
            fresh = self.uses[waiting.pop()] - used
            used |= fresh
            waiting += fresh
        for owner, fault in self.faults.items():
            if owner in used:
                raise fault
        said = set()
        for owner, message, place in self._warnings:
            if owner in used and message not in said:
                said.add(message)
                warn(message, place and Place(place.file, place.line))
