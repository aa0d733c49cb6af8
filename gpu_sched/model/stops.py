"""The times at which one machine stands still, and working time between them."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def merged(intervals: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """In order, with none that is empty or touches another."""
    found: list[list[Any]] = []
    for begin, end in sorted(map(tuple, intervals)):
        if found and begin <= found[-1][1]:
            found[-1][1] = max(found[-1][1], end)
        elif begin < end:
            found.append([begin, end])
    return found


class Stops:
    """A stop holds its beginning and not its end. After the last, the machine works for ever."""

    def __init__(self, intervals: Iterable[Sequence[Any]] = ()) -> None:
        pairs = merged(intervals)
        self.begins, self.ends = [one[0] for one in pairs], [one[1] for one in pairs]
        self.lost = [0, *itertools.accumulate(end - begin for begin, end in pairs)]
        """Before each stop, and in all."""
        self.pauses = [begin - lost for begin, lost in zip(self.begins, self.lost, strict=False)]
        """When each stop comes, in working time."""

    def __len__(self) -> int:
        return len(self.begins)

    def work_before(self, time: Any) -> Any:
        if not (begun := bisect.bisect_right(self.begins, time)):
            return time
        return max(time, self.ends[begun - 1]) - self.lost[begun]

    def moment(self, work: Any, ending: bool) -> Any:
        """At a stop, work that is `ending` does so before it, and other work starts after it."""
        find = bisect.bisect_left if ending else bisect.bisect_right
        return work + self.lost[find(self.pauses, work)]

    def run(self, earliest: Any, length: Any, may_pause: bool = True) -> tuple[Any, Any]:
        """The start and the finish. What takes no time need not wait for the machine."""
        if not (length and self.begins):
            return earliest, earliest + length
        work = self.work_before(earliest)
        start = self.moment(work, ending=False)
        if may_pause:
            return start, self.moment(work + length, ending=True)
        stop = bisect.bisect_right(self.begins, start)
        while stop < len(self) and start + length > self.begins[stop]:
            start, stop = self.ends[stop], stop + 1
        return start, start + length

    @property
    def longest_stretch(self) -> Any:
        """Between two stops, or before the first."""
        pairs = zip([0, *self.ends], self.begins, strict=False)
        return max((begin - end for end, begin in pairs), default=0)

    def all_work_before(self, times: np.ndarray) -> np.ndarray:
        if not self.begins:
            return times
        begun = np.searchsorted(self.begins, times, side="right")
        later = np.maximum(times, np.array(self.ends)[begun - 1]) - np.array(self.lost)[begun]
        return np.where(begun > 0, later, times)

    def all_endings(self, work: np.ndarray) -> np.ndarray:
        return np.asarray(work + np.array(self.lost)[np.searchsorted(self.pauses, work)])
