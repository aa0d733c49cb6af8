"""Refusals that print the options which settle them, ready to paste."""

import re
import shlex
from collections.abc import Iterable

from gpu_sched.errors import InputError, quoted

_MOST_ANSWERS = 8


def _for_shell(text: str) -> str:
    """Double quotes work in every shell, Windows too, unless they would expand a sign."""
    if re.fullmatch(r"[\w.,:+/=-]*", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def option(flag: str, value: object, key: str | None = None) -> str:
    if key is None:
        return f"--{flag} {_for_shell(str(value))}"
    is_plain = _for_shell(key) == key
    return (
        f"--{flag} {key}={_for_shell(str(value))}" if is_plain else option(flag, f"{key}={value}")
    )


def doubt(cause: str, answers: Iterable[str]) -> InputError:
    """Each answer is a line that ends with its options."""
    lines = list(dict.fromkeys(answers))
    lines = lines if len(lines) <= _MOST_ANSWERS else [*lines[: _MOST_ANSWERS - 1], lines[-1]]
    if not lines:
        return InputError(cause)
    advice = "Add one of these:" if len(lines) > 1 else "Add:"
    return InputError("\n  ".join([f"{cause}{'.' * (cause[-1] != '?')} {advice}", *lines]))


def warning(cause: str, answers: Iterable[str]) -> str:
    """A doubt that does not stop the work."""
    return str(doubt(cause, answers))


def pointer_to_inspect(files: Iterable[object]) -> str:
    """The last line of a list's refusal; empty if it came from no file."""
    names = " ".join(_for_shell(str(file)) for file in files)
    advice = "To see how it is understood, and to state its layout once"
    return f"\n{advice}: gpu-sched inspect {names} > shop.toml" * bool(names)


def listing(items: Iterable[str], most: int = 30) -> str:
    shown = list(items)
    return ", ".join(shown[:most]) + f", and {len(shown) - most:,} more" * (len(shown) > most)


def titles_of(header: Iterable[str]) -> str:
    return listing(quoted(title) for title in header if title)
