"""Writing files so that nothing is lost, and the per-user cache folder."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from spice.errors import InputError

PathLike = str | os.PathLike[str]


def is_standard_output(path: PathLike) -> bool:
    """If it is redirected, replacing its file would lose what the shell has put there."""
    return os.fspath(path) in ("-", "/dev/stdout", "/dev/fd/1") and hasattr(sys.stdout, "buffer")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` whole when the block ends, or not at all if it raises."""
    try:
        if is_standard_output(path):
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
            return
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
        try:
            with open(draft, "xb") as file:
                yield file
            with suppress(FileNotFoundError):
                draft.chmod(target.stat().st_mode & 0o7777)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as fault:
        raise InputError(f"cannot write {os.fspath(path)}: {fault.strerror or fault}") from None


def cache_folder() -> Path:
    if chosen := os.environ.get("SUNSPICE_CACHE"):
        return Path(chosen)
    home = os.path.expanduser("~")
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home, "sunspice", "cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or f"{home}/.cache", "sunspice")
