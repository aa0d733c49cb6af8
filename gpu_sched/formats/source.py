"""A file's bytes and text."""

import contextlib
import os
import re
import sys
from functools import cached_property
from pathlib import Path

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats import encodings
from gpu_sched.limits import MOST_FILE_BYTES

STANDARD_INPUT = "-"


class Source:
    def __init__(self, path: str | os.PathLike[str], encoding: str | None = None) -> None:
        piped = os.fspath(path) == STANDARD_INPUT
        self.stem = "stdin" if piped else Path(path).stem.encode(errors="replace").decode()
        self.suffix, self.encoding = Path(path).suffix.lower(), encoding
        self.notes: list[str] = []
        try:
            if piped:
                self.data = sys.stdin.buffer.read(MOST_FILE_BYTES + 1)
            else:
                self.data = b"" if os.path.getsize(path) > MOST_FILE_BYTES else _head(path)
            too_large = len(self.data) > MOST_FILE_BYTES
            too_large |= not piped and os.path.getsize(path) > MOST_FILE_BYTES
        except FileNotFoundError:
            raise InputError("no such file") from None
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
        if too_large:
            raise InputError(f"the file is larger than the limit of {MOST_FILE_BYTES >> 20} MB")

    @cached_property
    def text(self) -> str:
        """Decoded, with every line ending as \\n."""
        encoding = self.encoding or encodings.marked_encoding(self.data) or "utf-8"
        try:
            text = self.data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {quoted(encoding)}") from None
        except UnicodeError as error:
            text = self._in_another_encoding(encoding, getattr(error, "start", 0))
        if "\0" in text:
            raise InputError("this is not a text file or a workbook: it holds zero bytes")
        text = re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
        if not text.strip():
            raise InputError("the file is empty")
        return text

    def _in_another_encoding(self, tried: str, place: int) -> str:
        if tried != "utf-8" or self.encoding:
            line = self.data.count(b"\n", 0, place) + 1
            raise InputError(f"line {line} is not valid {tried} text: name another --encoding")
        is_western = encodings.is_plainly_western(self.data)
        if encoding := "cp1252" if is_western else encodings.shown_by_titles(self.data):
            with contextlib.suppress(UnicodeError):
                text, name = self.data.decode(encoding), encoding.replace("cp1252", "Windows-1252")
                self.notes.append(
                    f"The text is not UTF-8, and was read as {name}; --encoding changes that."
                )
                return text
        raise encodings.asking_for_encoding(self.data, place)


def _head(path: str | os.PathLike[str]) -> bytes:
    """Bounded, since a pipe or a device has no size."""
    with open(path, "rb") as file:
        return file.read(min(os.path.getsize(path) or MOST_FILE_BYTES, MOST_FILE_BYTES) + 1)
