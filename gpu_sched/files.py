"""Writing a file whole or not at all."""

import contextlib
import os
import shutil
import uuid
from pathlib import Path

from gpu_sched.errors import StoreError

TEMPORARY_PREFIX = ".writing-"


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
