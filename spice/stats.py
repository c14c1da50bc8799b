"""Where a run's time went, and how many iterations it took."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, local
from time import perf_counter

_seconds: dict[str, float] = {}
_counts: dict[str, int] = {}
_lock = Lock()
_thread = local()


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Time a block, less the phases inside it."""
    outer_nested, _thread.nested = getattr(_thread, "nested", 0.0), 0.0
    start = perf_counter()
    try:
        yield
    finally:
        spent = perf_counter() - start
        with _lock:
            _seconds[name] = _seconds.get(name, 0.0) + spent - _thread.nested
        _thread.nested = outer_nested + spent


@contextmanager
def shared_by(parts: int) -> Iterator[None]:
    """Within it, iterations count as their mean over so many parts of the circuit."""
    before = _counts.get("iterations", 0)
    yield
    spent = _counts.get("iterations", 0) - before
    count("iterations", spent // parts - spent)


def count(name: str, amount: int) -> None:
    with _lock:
        _counts[name] = _counts.get(name, 0) + amount


def most(name: str, amount: int) -> None:
    with _lock:
        _counts[name] = max(_counts.get(name, 0), amount)


def counts() -> dict[str, int]:
    return dict(_counts)


def reset() -> None:
    _seconds.clear()
    _counts.clear()


def report() -> str:
    lines = [f"{name}: {seconds:.3f} s" for name, seconds in _seconds.items()]
    lines += [f"{name}: {amount}" for name, amount in _counts.items()]
    if _counts.get("points"):
        lines.append(f"iterations a point: {_counts.get('iterations', 0) / _counts['points']:.2f}")
    return "\n".join(lines)
