"""A file's bytes and text."""

import codecs
import logging
import os
import re
import sys
from functools import cached_property
from pathlib import Path

from gpu_sched.errors import InputError, quoted
from gpu_sched.limits import MOST_FILE_BYTES

STANDARD_INPUT = "-"


class Source:
    def __init__(
        self, path: str | os.PathLike[str], encoding: str | None = None, has_option: bool = True
    ) -> None:
        """Not every file `has_option`, by which a user can name its encoding."""
        piped = os.fspath(path) == STANDARD_INPUT
        self.path = Path(path)
        self._name = "The input" if piped else Path(path).name
        self._advice = "--encoding overrides that" if has_option else "if not, save it as UTF-8"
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
        encoding = self.encoding or self.detected_encoding
        try:
            text = self.data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {quoted(encoding)}") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"line {line} is not valid {encoding} text: save it as UTF-8, or give --encoding"
            ) from None
        if "\0" in text:
            raise InputError("this is not a text file or a workbook: it holds zero bytes")
        text = re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
        if not text.strip():
            raise InputError("the file is empty")
        if not (self.encoding or is_utf_8(encoding)):
            self.notes.append(f"{self._name} was read as {encoding} text; {self._advice}.")
            logging.getLogger("gpu_sched").info("%s", self.notes[-1])
        return text

    @cached_property
    def detected_encoding(self) -> str:
        """Of those in use today: on a short file, those of DOS would often win by chance."""
        import chardet

        found = chardet.detect(
            self.data,
            encoding_era=chardet.EncodingEra.MODERN_WEB,
            max_bytes=len(self.data) + 1,
            prefer_superset=False,
            exclude_encodings=["hz", "utf-7"],
        )
        return found["encoding"] or "utf-8"


def is_utf_8(encoding: str) -> bool:
    return codecs.lookup(encoding).name in ("ascii", "utf-8", "utf-8-sig")


def _head(path: str | os.PathLike[str]) -> bytes:
    """Bounded, since a pipe or a device has no size."""
    with open(path, "rb") as file:
        return file.read(min(os.path.getsize(path) or MOST_FILE_BYTES, MOST_FILE_BYTES) + 1)
