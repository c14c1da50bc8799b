"""Runs stretches of points in the lanes of one thread, and sets of them on several threads."""

import os
from collections.abc import Callable, Sequence
from threading import Thread

import numpy as np

from spice import stats
from spice.kernel.language import Reals, lane_rows
from spice.solver import state as control
from spice.solver import walk as lane
from spice.solver.engine import Engine, start_at
from spice.solver.walk import Points, Walk, walk

_UNKNOWNS_A_CALL = 400_000  # some hundredths of a second, so that Ctrl-C is seen at once
_NUMPY_BUDGET = 20


class Stretch:
    """Points `start` to `end` - 1 and, if it `overlaps`, the next stretch's first."""

    def __init__(self, start: int, end: int, overlaps: bool, origin: Reals | None = None) -> None:
        self.start, self.end, self.stop = start, end, end + overlaps
        self.origin = origin  # the snapshot to go on from, or None to start cold
        self.reached = start  # the first point that is not solved
        self.first: Reals | None = None  # snapshots of the first and the last solved point
        self.last: Reals | None = None


class Walker:
    """The lanes of one thread."""

    def __init__(self, engine: Engine, width: int, is_compiled: bool) -> None:
        system = engine.system
        self.width, self.done = width, 0
        self._newton = engine.newton(width)
        self._walk = engine.bound(walk, self._newton, Walk)
        self._lanes = lane_rows(lane.SPENT + 1, width)
        heights = (system.snapshot_size, *[system.size] * 4)
        self._history = [lane_rows(height, width) for height in heights]
        self._budget = 1 + _UNKNOWNS_A_CALL // system.size if is_compiled else _NUMPY_BUDGET

    def run(self, points: Points, stretches: Sequence[Stretch], go_on: Callable[[], bool]) -> None:
        state, lanes = self._newton.state, self._lanes
        lanes[:] = 0
        start_at(state, slice(None), None)
        for k, stretch in enumerate(stretches):
            lanes[[lane.POSITION, lane.FIRST], k] = stretch.start
            lanes[lane.END, k], lanes[lane.STOP, k] = stretch.end, stretch.stop
            state.controls[control.HOLDING, k] = points.holding * (stretch.origin is None)
            if stretch.origin is not None:
                start_at(state, k, stretch.origin)
                lanes[lane.WARM, k] = 1
        path = Walk(points, lanes, *self._history, self._budget)
        done_before = self.done
        with np.errstate(all="ignore"):
            while ((lanes[lane.POSITION] < lanes[lane.STOP]) & (lanes[lane.FAILED] == 0)).any():
                self._walk(path)
                self.done = done_before + int((lanes[lane.POSITION] - lanes[lane.FIRST]).sum())
                if not go_on():
                    return
        stats.count("iterations", int(lanes[lane.SPENT].sum()))
        for k, stretch in enumerate(stretches):
            stretch.reached = int(lanes[lane.POSITION, k])
            stretch.first = path.first[:, k].copy() if stretch.reached > stretch.start else None
            if lanes[lane.KNOWN, k]:
                stretch.last = np.concatenate([path.last[:, k], state.past_memories[:, k]])
            else:
                stretch.last = None if stretch.reached > stretch.start else stretch.origin


def thread_count() -> int:
    chosen = os.environ.get("SUNSPICE_THREADS", "")
    if chosen.isdecimal() and int(chosen):
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_together(
    walkers: Sequence[Walker],
    points: Points,
    stretches: Sequence[Stretch],
    report: Callable[[int], None],
) -> None:
    """Share the stretches among the walkers. No result depends on which walker takes which."""
    width = walkers[0].width
    tasks = [stretches[k : k + width] for k in range(0, len(stretches), width)][::-1]
    faults: list[BaseException] = []

    def work(walker: Walker) -> None:
        def go_on() -> bool:
            if walker is walkers[0]:
                report(sum(each.done for each in walkers))
            return not faults

        try:
            while not faults:
                try:
                    task = tasks.pop()
                except IndexError:
                    return
                walker.run(points, task, go_on)
        except BaseException as fault:
            faults.append(fault)

    for walker in walkers:
        walker.done = 0
    threads = [Thread(target=work, args=(walker,), daemon=True) for walker in walkers[1:]]
    for thread in threads:
        thread.start()
    work(walkers[0])
    for thread in threads:
        try:
            thread.join()
        except KeyboardInterrupt as fault:
            faults.append(fault)
            thread.join()
    if faults:
        raise faults[0]
