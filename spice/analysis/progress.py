"""How far a long simulation has come, for whoever is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watcher: ContextVar[Callable[[float], None] | None] = ContextVar("watcher", default=None)


def report(fraction: float) -> None:
    if watcher := _watcher.get():
        watcher(fraction)


@contextmanager
def watching(watcher: Callable[[float], None] | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def part(start: float, stop: float) -> Iterator[None]:
    """The work in the block takes the whole from the fraction `start` to `stop`."""
    whole = _watcher.get()
    with watching(whole and (lambda fraction: whole(start + fraction * (stop - start)))):
        yield
    report(stop)
