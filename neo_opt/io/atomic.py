"""Writes that either finish or change nothing."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from neo_opt.errors import InputError, NeoError


class WriteError(NeoError, OSError):
    """A file cannot be written. One that was there before is unchanged."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A stream whose bytes take the place of `path` only once they are all on the disk."""
    with _temporary(path) as (temporary, target):
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now as `replacing` would later."""
    with _temporary(path) as (temporary, _):
        temporary.touch(exist_ok=False)


@contextmanager
def _temporary(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """An unused name beside the target, so that renaming is atomic, and the resolved target."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path to write to; got a {type(path).__name__}")
    target = Path(os.path.realpath(Path(path).expanduser()))
    temporary = target.parent / f".neo-opt-{uuid.uuid4().hex}.tmp"
    try:
        if not target.parent.is_dir():
            raise OSError(f"there is no directory {target.parent}")
        if target.exists() and not target.is_file():
            raise OSError("it is a directory" if target.is_dir() else "it is no ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError("it is read-only")
        yield temporary, target
    except OSError as error:
        raise WriteError(f"{path}: cannot be written: {error.strerror or error}") from error
    finally:
        if os.path.exists(temporary):
            temporary.unlink()
