"""The errors that users are meant to see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The data or the options are wrong. The message names the cause."""


class DeviceError(InputError):
    """The device asked for cannot be used."""


class DeviceFailure(DeviceError):
    """A GPU ran out of memory, or failed while it worked. The CPU may still do the work."""


class NoPlan(InputError):
    """Some work needs a plan, and none that keeps the hard deadlines was found."""


class StoreError(OSError):
    """Results could not be written."""


def quoted(value: object) -> str:
    """A user's value, short and free of control characters."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        close = difflib.get_close_matches(str(value), known, n=1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise InputError(f"unknown {what} {quoted(value)}{hint}: choose from {', '.join(known)}")
