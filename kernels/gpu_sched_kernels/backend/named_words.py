"""Records: named 64-bit words that read the same on the host, in the simulator and in kernels.

Kernels see NumPy's structured type. The words travel as plain integer matrices, a record to a row,
since CuPy holds no structured arrays.
"""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types

from gpu_sched_kernels.backend.instructions import Emitter
from gpu_sched_kernels.backend.registry import primitive

Word: TypeAlias = Any
"""An int, or in a table of records a column of them."""


class RecordPointer(types.Record):
    """Numba's own records are held by value in a tuple, where a store would miss the matrix."""

    @classmethod
    def to(cls, dtype: np.dtype) -> "RecordPointer":
        record = numba.from_dtype(dtype)
        fields = [(name, field._asdict()) for name, field in record.fields.items()]
        return cls(fields, record.size, record.aligned)

    @property
    def layout(self) -> Any:
        return ir.ArrayType(ir.IntType(8), self.size).as_pointer()


def _word_at(place: int) -> property:
    def read(record: "Record") -> Word:
        words = record.words
        return words.item(place) if words.ndim == 1 else words[..., place]

    def write(record: "Record", value: Word) -> None:
        record.words[..., place] = value

    return property(read, write)


def _part_at(place: int, kind: type["Record"]) -> property:
    return property(lambda record: kind(record.words[..., place : place + kind.word_count]))


class _WithFields(type):
    """Turns annotations into fields. With no `__dict__`, a misspelt name cannot be set."""

    def __new__(cls, name: str, bases: tuple[type, ...], members: dict[str, Any]) -> Any:
        kind: Any = super().__new__(cls, name, bases, {"__slots__": ()} | members)
        layout, kind.word_count = [], 0
        for field, held in inspect.get_annotations(kind).items() if bases else ():
            is_part = isinstance(held, _WithFields)
            access = _part_at(kind.word_count, held) if is_part else _word_at(kind.word_count)
            setattr(kind, field, access)
            layout.append((field, held.dtype if is_part else np.int64))
            kind.word_count += held.word_count if is_part else 1
        kind.dtype = np.dtype(layout, align=True)
        return kind


class Record(metaclass=_WithFields):
    """One record, or a table of them if `words` has more than one axis. Fields start at 0."""

    __slots__ = ("words",)
    dtype: ClassVar[np.dtype]
    word_count: ClassVar[int]

    def __init__(self, words: np.ndarray | None = None, /, **fields: Word) -> None:
        self.words = np.zeros(self.word_count, np.int64) if words is None else words
        for field, value in fields.items():
            setattr(self, field, value)

    def __getitem__(self, row: int) -> Self:
        return type(self)(self.words[row])

    def replace(self, **fields: Word) -> Self:
        return type(self)(self.words.copy(), **fields)

    def repeated(self, count: int) -> Self:
        return type(self)(np.tile(self.words, (count, 1)))


Kind = TypeVar("Kind", bound=Record)


def row_reader(kind: type[Kind]) -> Callable[[Any, int], Kind]:
    """Gives kernels `(matrix, row) -> record`. Setting a field writes to the matrix."""

    @primitive(lambda *_: RecordPointer.to(kind.dtype), Emitter.record)
    def record_in(matrix: Any, row: int) -> Kind:
        return kind(matrix[row])

    return record_in


@primitive(lambda part: RecordPointer.to(part.dtype), Emitter.record_part)
def pointing_to(part: Kind) -> Kind:
    """A record within a record, in the form that a tuple can hold."""
    return part
