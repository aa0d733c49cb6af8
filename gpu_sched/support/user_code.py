"""Users' own functions: their names, finding them, telling them apart, and sending them."""

import dis
import functools
import hashlib
import importlib
import os
import pickle
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from gpu_sched.errors import InputError

Function = Callable[..., Any]


def is_address(name: object) -> bool:
    """Whether it has the form `module:function` or `folder/file.py:function`."""
    return isinstance(name, str) and bool(re.fullmatch(r"([\w.]+|.+\.py):[\w.]+", name))


def name_of(function: str | Function) -> str:
    if isinstance(function, functools.partial) and not hasattr(function, "__name__"):
        return name_of(function.func)
    own = getattr(function, "__name__", type(function).__name__)
    return function if isinstance(function, str) else str(own)


def look_in(folder: str | os.PathLike[str]) -> None:
    """After all else, so that no file there can stand in for a library."""
    if (place := os.path.abspath(folder)) not in sys.path:
        sys.path.append(place)


def imported(address: str) -> Function:
    module, _, name = address.rpartition(":")
    is_file = module.endswith(".py")
    look_in(Path(module).parent if is_file else ".")
    importlib.invalidate_caches()
    try:
        found: Any = importlib.import_module(Path(module).stem if is_file else module)
        found = functools.reduce(getattr, name.split("."), found)
    except Exception as error:
        raise InputError(f"cannot load the method {address}: {failure_in_words(error)}") from None
    if not callable(found):
        raise InputError(f"the method {address} is not a function")
    return found


def _is_library(file: str) -> bool:
    libraries = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    return file.startswith(("<frozen", str(Path(__file__).parents[1]) + os.sep, *libraries))


def failure_in_words(error: Exception) -> str:
    """With the last line of the user's own code that it passed, if any."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not _is_library(frame.filename)]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return (str(error) if isinstance(error, InputError) else repr(error)) + place


def fingerprint(function: Function) -> str:
    """It changes with the function, and with its module's constants and helpers that it uses."""
    seen: set[int] = set()

    def parts(value: Any, module: str | None, names: Mapping[str, Any]) -> Iterator[str]:
        inner: list[Any] = []
        value = getattr(value, "py_func", value)  # as Numba wraps it
        if isinstance(value, int | float | str | bytes | None):
            yield repr(value)
        elif isinstance(value, tuple):
            inner += value
        elif isinstance(value, functools.partial):
            inner += value.func, value.args, *sorted(value.keywords.items())
        elif isinstance(value, CodeType):
            inner += value.co_code, value.co_consts, value.co_names
            loads = (one for one in dis.get_instructions(value) if one.opname == "LOAD_GLOBAL")
            inner += [names.get(one.argval) for one in loads]
        elif id(value) in seen:
            return
        elif isinstance(value, FunctionType) and module in (None, value.__module__):
            seen.add(id(value))
            module, names = value.__module__, value.__globals__
            inner += value.__code__, value.__defaults__, *(value.__kwdefaults__ or {}).items()
            inner += [cell.cell_contents for cell in value.__closure__ or ()]
        elif callable(value) and module is None:  # an object, or one of its methods
            seen.add(id(value))
            fields = getattr(getattr(value, "__self__", value), "__dict__", {})
            inner += getattr(value, "__func__", type(value).__call__), *fields.items()
        for one in inner:
            yield from parts(one, module, names)

    return hashlib.sha256("\n".join(parts(function, None, {})).encode()).hexdigest()[:8]


def packed(functions: Mapping[str, Function], to_other_hosts: bool) -> bytes:
    """For `unpacked`. Other hosts get the code of any module that is not installed."""
    import cloudpickle

    owners = (getattr(one, "func", one).__module__ or "" for one in functions.values())
    modules = {sys.modules.get(owner.partition(".")[0]) for owner in owners if to_other_hosts}
    sent = [one for one in modules if not _is_library(getattr(one, "__file__", None) or "<frozen")]
    try:
        for module in sent:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(dict(functions)))
    except Exception as error:
        names = " or ".join(map(name_of, functions.values()))
        raise InputError(f"{names} cannot be sent to another process: {error}") from None
    finally:
        for module in sent:
            cloudpickle.unregister_pickle_by_value(module)


def unpacked(functions: bytes) -> dict[str, Any]:
    return dict(pickle.loads(functions)) if functions else {}
