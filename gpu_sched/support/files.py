"""Writing a file whole or not at all."""

import contextlib
import os
import shutil
import stat
import uuid
from pathlib import Path

from gpu_sched.errors import InputError, StoreError

TEMPORARY_PREFIX = ".writing-"


def check_writable(path: str | os.PathLike[str]) -> None:
    """Before the work, so that none is lost."""
    if cause := _obstacle(path):
        raise InputError(f"cannot write {path}: {cause}")


def try_writing_in(folder: Path) -> None:
    """Raises the OSError that a real file would.

    On Windows, `tempfile` takes a denial for a name in use, and tries billions (CPython 66305).
    """
    trial = folder / (TEMPORARY_PREFIX + uuid.uuid4().hex)
    try:
        with open(trial, "xb", buffering=0) as file:
            file.write(b" ")  # a full disk still makes empty files
    finally:
        with contextlib.suppress(OSError):
            trial.unlink()


def _obstacle(path: str | os.PathLike[str]) -> str:
    try:
        with contextlib.suppress(FileNotFoundError):
            if stat.S_ISDIR(mode := os.stat(path).st_mode):
                return "it is a folder"
            if not stat.S_ISREG(mode):
                return "" if os.access(path, os.W_OK) else "permission denied"
        try_writing_in(Path(path).resolve().parent)
    except (FileNotFoundError, NotADirectoryError):
        return "its folder does not exist"
    except OSError as error:
        return error.strerror or str(error)
    return ""


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """An existing file is replaced only once the new one is safely on disk."""
    target = Path(path).resolve()
    temporary = target.with_name(TEMPORARY_PREFIX + uuid.uuid4().hex)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(content)  # a pipe or a device must not be renamed over
            return
        with open(temporary, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    with contextlib.suppress(OSError):  # not every system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
