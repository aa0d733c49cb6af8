"""The files of one job list, each of which is read once."""

from collections.abc import Callable, Container
from pathlib import Path

from gpu_sched.formats.lists.cells.text import Row
from gpu_sched.formats.lists.layout.sheets import Sheet, sheets_of
from gpu_sched.formats.source import STANDARD_INPUT, Source


class Books:
    def __init__(self, encoding: str | None = None, folder: Path | None = None) -> None:
        """`encoding` is as the user gave it. Names of files are relative to the `folder`."""
        self.encoding, self.folder = encoding, folder
        self.sources: dict[str, Source] = {}
        self.known: dict[str, list[Sheet]] = {}

    def path(self, file: str) -> str:
        return file if self.folder is None else str((self.folder / file).absolute())

    def sheets(
        self,
        file: str,
        fit: Callable[[list[Row]], int],
        named: Container[object] = (),
        encoding: str | None = None,
    ) -> list[Sheet]:
        """As `sheets_of`. The file's own `encoding` holds unless the user gave one."""
        if file not in self.known:
            if file not in self.sources:
                self.sources[file] = Source(self.path(file), self.encoding or encoding)
            self.known[file] = sheets_of(self.sources[file], fit, named)
        return self.known[file]

    def stem(self, file: str) -> str:
        return self.sources[file].stem if file in self.sources else file

    @property
    def notes(self) -> list[str]:
        return [note for source in self.sources.values() for note in source.notes]

    @property
    def files(self) -> list[Path]:
        return [one.path for file, one in self.sources.items() if file != STANDARD_INPUT]
