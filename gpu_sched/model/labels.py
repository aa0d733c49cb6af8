"""Putting pandas objects in one order of jobs, by their labels."""

import sys
from collections.abc import Mapping
from typing import Any

from gpu_sched.errors import InputError, quoted

_BY_POSITION = "or pass .to_numpy() to read it by position"


def is_labelled(values: Any) -> bool:
    pandas = sys.modules.get("pandas")  # nobody holds a Series without having imported it
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def aligned(fields: Mapping[str, Any]) -> dict[str, Any]:
    """`fields` are keywords of `Instance` that go by job, `duration` first and `names` next.

    The jobs stand in the order of the durations. Names given as a plain list decide it instead, if
    they are the durations' labels.
    """
    found = {name: _as_frame(name, values) for name, values in fields.items()}
    layers = found["setup"] if isinstance(found["setup"], list | tuple) else ()
    if not any(map(is_labelled, (*found.values(), *layers[:1]))):
        return found
    order = _JobOrder(found["duration"], found["names"])
    for name, values in found.items():
        if name == "setup" and layers:
            found[name] = [_in_order(name, layer, order) for layer in layers]
        else:
            found[name] = _in_order(name, values, order)
        if name == "names" and is_labelled(values):
            order.add_names(found[name])
    return found


def _in_order(field: str, values: Any, order: "_JobOrder") -> Any:
    if not is_labelled(values):
        return values
    if field != "initial_setup" or values.ndim == 1:  # else its rows are machines
        values = values.iloc[order.places(f"the index of {field}", values.index)]
    if field in ("setup", "initial_setup") and values.ndim == 2:
        values = values.iloc[:, order.places(f"the columns of {field}", values.columns)]
    return values


def _as_frame(field: str, values: Any) -> Any:
    """A matrix given as a list of Series has labelled columns."""
    is_matrix = field in ("duration", "setup") and isinstance(values, list | tuple)
    if is_matrix and values and all(is_labelled(row) and row.ndim == 1 for row in values):
        pandas = sys.modules["pandas"]
        named = field == "setup" and len({row.name for row in values}) == len(values)
        frame = pandas.DataFrame(list(values))
        return frame if named else frame.reset_index(drop=True)
    return values


def _texts(labels: Any) -> list[str]:
    """A table read from a file has the label 7 in its index and "7" over a column."""
    return list(map(str, labels))


def _is_counting(labels: list[str]) -> bool:
    """What pandas gives to data that came with no labels."""
    return labels == _texts(range(len(labels)))


def _places(labels: list[str], wanted: list[str] | None) -> list[int] | None:
    """Where each wanted label stands, if both lists hold the same ones, once each."""
    if wanted is None or len(wanted) != len(labels):
        return None
    place = {label: index for index, label in enumerate(labels)}
    same = len(place) == len(labels) and place.keys() == set(wanted)
    return [place[label] for label in wanted] if same else None


class _JobOrder:
    def __init__(self, duration: Any, names: Any) -> None:
        self._names: list[str] | None = None
        self._labels: list[str] | None = None
        self._owner = "the index of duration"
        self._is_settled = is_labelled(duration)
        """Else only positions tie the durations to the first labels that were met."""
        if hasattr(names, "__len__") and not is_labelled(names):
            self.add_names(names)
        if is_labelled(duration):
            self._labels = _texts(duration.index)
            places = _places(self._labels, self._names)
            if places and self._labels != self._names:
                self._check_not_row_numbers(self._owner, duration.index)
                self._labels = self._names

    def add_names(self, names: Any) -> None:
        self._names = _texts(names)

    def places(self, what: str, index: Any) -> list[int] | slice:
        labels = _texts(index)
        if labels == self._labels or labels == self._names == (self._labels or labels):
            return slice(None)
        by_label, by_name = _places(labels, self._labels), _places(labels, self._names)
        if by_label and by_name and by_label != by_name:
            raise InputError(
                f"{what} could hold the jobs' names or the labels of {self._owner}: "
                f"make those the same, {_BY_POSITION}"
            )
        if by_label and not self._is_settled and not by_name:
            raise InputError(
                f"{what} and {self._owner} list the jobs in different orders, and the durations "
                f"have no labels: give duration as a Series, {_BY_POSITION}"
            )
        if by_name and not by_label and self._labels is None and labels != self._names:
            self._check_not_row_numbers(what, index)
        return by_label or by_name or self._by_position(what, index, labels)

    def _check_not_row_numbers(self, what: str, index: Any) -> None:
        if index.dtype.kind in "iu":
            raise InputError(
                f"{what} holds the jobs' names in another order, but they may be row numbers: "
                f"put it in the order of names, {_BY_POSITION}"
            )

    def _by_position(self, what: str, index: Any, labels: list[str]) -> slice:
        """Only where no labels contradict these."""
        if _is_counting(labels):
            return slice(None)
        some_names = index.dtype.kind not in "iu" and not set(labels).isdisjoint(self._names or ())
        if some_names:
            raise InputError(f"{what} {_mismatch(labels, self._names or [], 'names')}")
        if self._labels is not None and not (
            _is_counting(self._labels) and index.dtype.kind not in "iu"
        ):
            raise InputError(f"{what} {_mismatch(labels, self._labels, self._owner)}")
        if self._labels is not None:
            self._is_settled = False
        self._labels, self._owner = labels, what
        return slice(None)


def _mismatch(labels: list[str], wanted: list[str], owner: str) -> str:
    if extra := set(labels) - set(wanted):
        cause = f"has the label {quoted(min(extra))}, which is not in {owner}"
    elif missing := set(wanted) - set(labels):
        cause = f"lacks the label {quoted(min(missing))}, which is in {owner}"
    else:
        cause = f"repeats labels, and differs from {owner}"
    return f"{cause}: give both the same labels, {_BY_POSITION}"
