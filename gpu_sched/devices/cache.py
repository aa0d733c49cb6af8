"""Keeping builds between processes. A cache that is damaged or full costs time, and no more."""

import functools
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from numba.core.caching import _cache_log
from numba.misc.appdirs import AppDirs

import gpu_sched_kernels
from gpu_sched.devices.compiling import compiling
from gpu_sched.support.files import try_writing_in, write_whole
from gpu_sched_kernels.backend.sources import modules_of, source_digest
from gpu_sched_kernels.backend.target import can_cache, renamed, type_key

log = logging.getLogger("gpu_sched")
_LONGEST_WAIT = 60
_CHECKSUM_BYTES = 32


def _folders() -> Iterator[Path]:
    """Those that Numba would try, in its order."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "gpu-sched")
    yield Path(gpu_sched_kernels.__path__[0], "__pycache__")
    yield Path(AppDirs("numba", appauthor=False).user_cache_dir, "gpu-sched")


@functools.cache
def _takes_files(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing_in(folder)
    except OSError:
        return False
    return True


def writable_folder() -> Path | None:
    return next(filter(_takes_files, _folders()), None)


def read(name: str) -> bytes | None:
    """From the folder that takes new files, or a read-only one before it, as in an image."""
    for folder in _folders():
        with suppress(OSError):
            whole = (folder / name).read_bytes()
            checksum, content = whole[:_CHECKSUM_BYTES], whole[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                return content
        if _takes_files(folder):
            break
    return None


def write(name: str, content: bytes) -> bool:
    """Returns whether it was kept."""
    with suppress(OSError):
        if folder := writable_folder():
            folder.mkdir(parents=True, exist_ok=True)
            write_whole(folder / name, hashlib.sha256(content).digest() + content)
            return True
    _tell_of_failure()
    return False


@functools.cache
def _tell_of_failure() -> None:
    log.warning(
        "Compiled kernels cannot be saved, so they will be compiled again next time: "
        "set NUMBA_CACHE_DIR to a folder that can be written to and has room."
    )


class Compiler(NamedTuple):
    module: str
    """Of the back end."""
    details: tuple[Any, ...]
    """All else that its machine code depends on."""
    build: Callable[[Any, tuple[Any, ...]], Any]
    to_bytes: Callable[[Any], bytes]
    from_bytes: Callable[[bytes], Any]


def load_or_build(compiler: Compiler, kernel: Any, arguments: tuple[Any, ...]) -> Any:
    types = type_key(arguments)
    sources = source_digest([compiler.module, *modules_of((kernel, types))])
    key = sources, types, compiler.details, sys.implementation.cache_tag
    name = f"{kernel.__name__}_{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"
    if not can_cache(arguments):
        with compiling():
            return compiler.build(renamed(kernel, name), arguments)
    if built := _load(compiler, name):
        return built
    with _one_process_at_a_time(name):
        if not (built := _load(compiler, name)):
            with compiling():
                built = compiler.build(renamed(kernel, name), arguments)
            if write(f"{name}.nbc", compiler.to_bytes(built)):
                _cache_log("[cache] data saved to %r", name)
    return built


def _load(compiler: Compiler, name: str) -> Any:
    if content := read(f"{name}.nbc"):
        _cache_log("[cache] data loaded from %r", name)
    return content and compiler.from_bytes(content)


@contextmanager
def _one_process_at_a_time(name: str) -> Iterator[None]:
    """So that a campaign's workers load what the first compiles. It saves time and no more."""
    from filelock import FileLock

    place = hashlib.sha256(repr(next(_folders())).encode()).hexdigest()[:8]
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            path = Path(tempfile.gettempdir(), f"gpu-sched-{place}-{name}.lock")
            stack.enter_context(FileLock(path, timeout=_LONGEST_WAIT))
        yield
