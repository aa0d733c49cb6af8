"""The source files of a build, so that an edit voids only the builds that it affects."""

import functools
import hashlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

PACKAGE = "gpu_sched_kernels"
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rf"^ *from ({PACKAGE}\S*) import (\([^)]*|.*)", re.MULTILINE)


@functools.cache
def _source(module: str) -> str:
    """Empty unless it is a module of the kernels."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text("utf-8") if module.startswith(PACKAGE) and path.is_file() else ""


@functools.cache
def _imports(module: str) -> list[str]:
    found = []
    for parent, names in _IMPORT.findall(_source(module)):
        found += [parent] if _source(parent) else [f"{parent}.{one}" for one in _words(names)]
    return list(filter(_source, found))


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text)


def modules_of(key: Any) -> Iterator[str]:
    """Those that define the functions and classes in a nested tuple."""
    if isinstance(key, tuple):
        for part in key:
            yield from modules_of(part)
    elif callable(key):
        yield key.__module__


def with_imports(modules: Iterable[str]) -> list[str]:
    found, waiting = set[str](), list(filter(_source, modules))
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += _imports(module)
    return sorted(found)


def source_digest(modules: Iterable[str]) -> str:
    return hashlib.sha256("".join(map(_source, with_imports(modules))).encode()).hexdigest()
