"""A folder of run files that many processes can write and read at once.

No file is ever changed. Each write adds one, and enough small ones are merged into a larger one
before they are removed, so a crash can leave a run in two files but never in none.
"""

import contextlib
import os
import time
import uuid
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gpu_sched.errors import InputError, StoreError
from gpu_sched.model.instance import Instance
from gpu_sched.runs import hdf
from gpu_sched.runs.table import Record, Table
from gpu_sched.support.files import TEMPORARY_PREFIX, check_writable, try_writing_in, write_whole

MERGE_COUNT = 32
_TOP_LEVEL = 2
"""Files of about a thousand runs stay as they are, so no write pays for the store's size."""
_LARGEST_MERGED_BYTES = 8 << 20
_ABANDONED_SECONDS = 24 * 3600


class Store:
    """Opening it for writing fails early, before any work could be lost."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            try_writing_in(self.folder)
        except FileExistsError:
            raise InputError(f"cannot store runs in {folder}: it is a file, not a folder") from None
        except OSError as error:
            raise InputError(f"cannot store runs in {folder}: {error.strerror}") from None

    def add(self, records: Sequence[Record]) -> None:
        instances = {record.instance.digest: record.instance for record in records}
        level = sum(len(records) >= MERGE_COUNT**power for power in range(1, _TOP_LEVEL + 1))
        self._write(level, Table.of(records), instances)
        # The run is safe by now. A merge that fails, as on a full disk, can wait for the next.
        with contextlib.suppress(OSError):
            self._merge_small_files()

    def _write(self, level: int, table: Table, instances: dict[str, Instance]) -> None:
        content = hdf.to_bytes(table, instances)
        level = _TOP_LEVEL if len(content) > _LARGEST_MERGED_BYTES else level
        write_whole(self.folder / f"runs-{level}-{uuid.uuid4().hex}.h5", content)

    def _files(self, level: int) -> list[Path]:
        names = os.listdir(self.folder)
        return [self.folder / name for name in names if name.startswith(f"runs-{level}-")]

    def _merge_small_files(self) -> None:
        for level in range(_TOP_LEVEL):
            if len(self._files(level)) < MERGE_COUNT:
                continue
            from filelock import FileLock

            with FileLock(self.folder / ".merge-lock", timeout=0):
                self._merge(level)
                for leftover in self.folder.glob(f"{TEMPORARY_PREFIX}*"):
                    if time.time() - leftover.stat().st_mtime > _ABANDONED_SECONDS:
                        leftover.unlink()

    def _merge(self, level: int) -> None:
        found = Contents()
        for path in self._files(level):
            found.read(path, with_instances=True)
        if len(found.tables) > 1:
            self._write(level + 1, found.table(), found.instances)
            for path in found.tables:
                path.unlink(missing_ok=True)


@dataclass
class Contents:
    tables: dict[Path, Table] = field(default_factory=dict)
    instances: dict[str, Instance] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    """A message for each file that could not be read."""

    def read(self, path: Path, with_instances: bool) -> None:
        try:
            self.tables[path], instances = hdf.read_file(path, with_instances)
            self.instances |= instances
        except FileNotFoundError:
            pass
        except InputError as error:
            self.problems.append(str(error))

    def table(self) -> Table:
        return Table.joined(self.tables.values())

    def warn_of_problems(self) -> "Contents":
        """The other files' runs are unharmed, so only a store with none is an error."""
        if self.problems and not self.tables:
            raise InputError("\n".join(self.problems))
        for problem in self.problems:
            warnings.warn(f"skipped: {problem}", stacklevel=3)
        return self


def read_store(path: str | os.PathLike[str], with_instances: bool = False) -> Contents:
    """A store's folder, or one file such as `runs pack` makes."""
    place, contents, seen = Path(path), Contents(), set[Path]()
    if not place.exists():
        raise InputError(f"{path}: no such store")
    if not place.is_dir():
        contents.read(place, with_instances)
        return contents
    # A merge can remove a listed file, or hide from one listing, so list until nothing is new.
    for _ in range(2):
        try:
            while unseen := set(place.glob("*.h5")) - seen:
                for file in sorted(unseen):
                    contents.read(file, with_instances)
                seen |= unseen
                if all(file.exists() for file in unseen):
                    break
        except OSError as error:
            raise StoreError(f"cannot read {path}: {error.strerror}") from None
    return contents


def pack_store(path: str | os.PathLike[str], target: str | os.PathLike[str]) -> int:
    """Returns the number of runs. A target that holds other runs is not replaced."""
    check_writable(target)
    contents = read_store(path, with_instances=True).warn_of_problems()
    table = contents.table()
    if Path(target).exists():
        before = read_store(target) if Path(target).is_file() else Contents(problems=["a folder"])
        if before.problems or set(before.table().columns["id"]) - set(table.columns["id"]):
            raise InputError(f"{target} exists and holds something else: choose another name")
    write_whole(target, hdf.to_bytes(table, contents.instances))
    return len(table)
