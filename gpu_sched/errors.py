"""The errors that users are meant to see."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """The data or the options are wrong. The message names the cause."""


class DeviceError(InputError):
    """The device asked for cannot be used."""


class NoGpu(DeviceError):
    """There is no GPU, or its packages are not installed. Nothing is broken."""


class DeviceFailure(DeviceError):
    """A GPU ran out of memory, or failed while it worked. The CPU may still do the work."""


class NoPlan(InputError):
    """Some work needs a plan, and none that keeps the hard deadlines was found."""


class StoreError(OSError):
    """Results could not be written."""


@contextmanager
def errors_of(place: str) -> Iterator[None]:
    """Puts the start of a message before that of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None


def ordinal(index: int) -> str:
    """Of an index from 0, for a message that must suit those who count from 0 and from 1."""
    number = index + 1
    last_digit = 0 if 10 < number % 100 < 14 else number % 10
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(last_digit, "th")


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


def each_once(option: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """As a dict, without outer spaces. A name may be repeated only with the same value."""
    found: dict[str, Any] = {}
    for name, value in pairs:
        value = value.strip() if isinstance(value, str) else value
        if (first := found.setdefault(name.strip(), value)) != value:
            raise InputError(
                f"{option} gives {quoted(name.strip())} twice, as {quoted(first)} and as "
                f"{quoted(value)}: give it once"
            )
    return found
