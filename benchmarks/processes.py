"""Wall time and peak memory of whole processes."""

import compileall
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    seconds: float
    megabytes: float
    stopped: bool  # at its time limit
    said: str  # on standard error


def measure(
    command: Sequence[str | Path], limit: float = 0, environment: Mapping[str, str] | None = None
) -> Run:
    """Run a command to its end, or for `limit` seconds. A command that fails is an error.

    A child's peak memory starts at its parent's, so a small process in between launches it.
    """
    launcher = [sys.executable, "-S", __file__, str(limit), *map(str, command)]
    done = subprocess.run(
        launcher,
        env=os.environ | dict(environment or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    seconds, megabytes, status = json.loads(done.stdout or "[0, 0, 1]")
    stopped = bool(limit) and status == -signal.SIGKILL and seconds >= limit
    if status and not stopped:
        raise RuntimeError(f"{' '.join(launcher[4:])} failed ({status}): {done.stderr[-600:]}")
    return Run(seconds, megabytes, stopped, done.stderr)


def installed_spice() -> str:
    """The `spice` command of this Python, with its bytecode compiled as pip leaves it."""
    import spice

    compileall.compile_dir(Path(spice.__file__).parent, quiet=2)
    command = shutil.which("spice", path=Path(sys.executable).parent) or shutil.which("spice")
    if command is None:
        raise SystemExit('The spice command is not installed: pip install ".[bench]"')
    return command


def _launch(limit: float, command: list[str]) -> None:
    silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    child = os.posix_spawnp(command[0], command, os.environ, file_actions=silence)
    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    signal.setitimer(signal.ITIMER_REAL, limit)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([seconds, peak_bytes / 1e6, os.waitstatus_to_exitcode(status)]))


if __name__ == "__main__":
    _launch(float(sys.argv[1]), sys.argv[2:])
