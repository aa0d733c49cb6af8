"""A file's bytes and text."""

import codecs
import os
import re
import sys
from functools import cached_property
from pathlib import Path

from gpu_sched.errors import InputError, quoted
from gpu_sched.limits import MOST_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
        encoding = self.encoding or _marked_encoding(self.data)
        if not encoding and _is_plainly_western(self.data):
            encoding = "cp1252"
            self.notes.append(
                "The text is not UTF-8, and was read as Windows-1252; --encoding changes that."
            )
        try:
            text = self.data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {quoted(encoding)}") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"line {line} is not valid {encoding or 'UTF-8'} text: name the file's encoding "
                "with --encoding (for example cp1252 or cp1250), or save it as UTF-8"
            ) from None
        if "\0" in text:
            raise InputError("this is not a text file or a workbook: it holds zero bytes")
        text = re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
        if not text.strip():
            raise InputError("the file is empty")
        return text


def _head(path: str | os.PathLike[str]) -> bytes:
    """Bounded, since a pipe or a device has no size."""
    with open(path, "rb") as file:
        return file.read(min(os.path.getsize(path) or MOST_FILE_BYTES, MOST_FILE_BYTES) + 1)


def _is_plainly_western(data: bytes) -> bool:
    """Not UTF-8, with only scattered accents that Western and Central European Windows share."""
    runs = set(re.findall(rb"[\x80-\xff]+", data[: 1 << 24])) if not data.isascii() else set()
    if not runs or data.decode(errors="ignore").encode() == data or len(data) > 1 << 24:
        return False
    return all(
        len(run) <= 2
        and not run.decode(errors="ignore")
        and run.decode("cp1252", "replace") == run.decode("cp1250", "ignore")
        and all(byte >= 0xC0 or byte in b"\x80\xa0\xb0" for byte in run)
        for run in runs
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 and not head[others::2].count(0):
            return encoding
    return None
