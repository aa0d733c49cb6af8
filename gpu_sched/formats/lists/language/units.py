"""Units, as titles and cells give them: min, kg, s/pc, h per 100, m/min."""

import functools
from fractions import Fraction
from typing import NamedTuple

from gpu_sched.formats.lists.cells.text import CellError
from gpu_sched.formats.lists.language.words import Term, kinds_of, terms_in

TIME_UNITS = ("seconds", "minutes", "hours", "days", "weeks")
PER_PIECE, RATE = "per piece", "rate"
TIME_WORDS = frozenset({"time", "duration"})
_SIZES = {
    "mass": {"g": "0.001", "kg": "1", "t": "1000", "lb": "0.45359237", "oz": "0.028349523125"},
    "length": {
        "mm": "0.001", "cm": "0.01", "m": "1", "km": "1000",
        "inch": "0.0254", "ft": "0.3048", "yd": "0.9144",
    },
    "area": {"m2": "1"},
    "volume": {"ml": "0.001", "l": "1", "m3": "1000"},
    "count": {"pieces": "1"},
}  # fmt: skip
DIMENSIONS = {measure: dimension for dimension, sizes in _SIZES.items() for measure in sizes}


class Unit(NamedTuple):
    """A lone "m" is both minutes and metres, until its column's role is known."""

    time: str | None = None
    measure: str | None = None
    ratio: str | None = None
    """PER_PIECE or RATE. A piece then takes `scale` × the value, or `scale` ÷ the value."""
    scale: Fraction | int = 1

    def over(self, title: "Unit") -> "Unit":
        """A cell's unit, with what it leaves open taken from the title."""
        if self.ratio:
            return self._replace(time=self.time or title.time)
        measure = title.measure if title.ratio else self.measure or title.measure
        return title._replace(time=self.time or title.time, measure=measure)


NO_UNIT = Unit()


def converted(measure: str | None, to: str | None) -> Fraction | int:
    """How many of one measure make the other. A count with no measure fits any."""
    if measure is None or to is None or measure == to:
        return 1
    sizes = _SIZES[DIMENSIONS[to]]
    if measure not in sizes:
        raise CellError(f"it counts {measure}, but the time is for {to}")
    return Fraction(sizes[measure]) / Fraction(sizes[to])


def measure_in(terms: list[Term]) -> str | None:
    for term, after in zip(terms, [*terms[1:], None], strict=False):
        if term.measure == "m" and after and after.text in ("2", "3"):
            return f"m{after.text}"
        if term.measure and not term.kinds - {"filler"}:
            return term.measure
    return "pieces" if "piece" in kinds_of(terms) else None


def multiple_in(terms: list[Term]) -> int:
    """As in "1000 pcs". Small numbers label a machine or an operation."""
    return next((term.number for term in terms if term.number in (100, 1000, 10_000)), 1)


def _time_in(terms: list[Term]) -> str | None:
    """A word that can mean something else, as std or 時間, counts only after the name of a time."""
    units = [(at, term) for at, term in enumerate(terms) if term.unit and not term.measure]
    sure = [term for _, term in units if not term.kinds]
    placed = [
        term
        for at, term in units
        if "filler" not in term.kinds and kinds_of(terms[:at]) & {"cycle", *TIME_WORDS}
    ]
    return next((term.unit for term in (*sure[::-1], *placed)), None)


def ratio_in(terms: list[Term], names_a_time: bool) -> Unit | None:
    """After the title of a time, "/ min" only gives its unit."""
    for at, term in enumerate(terms):
        if "per" not in term.kinds:
            continue
        after = [one for one in terms[at + 1 :] if "piece" in one.kinds or "per" not in one.kinds]
        count = after.pop(0).number if after and after[0].number else 0
        head = after[0] if after else None
        time = _time_in(terms[:at] + after[1:])
        if at == 1 and "standard" in terms[0].kinds and term.text == "/":
            time = time or terms[0].unit  # Std/Stk
        if head and head.unit and not (head.measure and time) and not (count > 60 and names_a_time):
            if not (names_a_time or time):
                scale = Fraction(count or 1, multiple_in(terms[:at]))
                return Unit(head.unit, measure_in(terms[:at] + after[1:]), RATE, scale)
        elif (names_a_time or time) and (count or measure_in(after[:1])):
            measure = measure_in(after[:2]) if measure_in(after[:1]) else None
            scale = Fraction(1, count or multiple_in(terms[:at]))
            return Unit(time or _time_in([term, *after]), measure, PER_PIECE, scale)
    return None


@functools.lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit | None:
    """If the text is a unit and nothing else, as after the number in a cell."""
    terms = terms_in(text) if len(text) < 40 else []
    if not all(
        one.unit or one.measure or one.number or one.kinds & {"per", "piece"} for one in terms
    ):
        return None
    if ratio := ratio_in(terms, names_a_time=False):
        return ratio
    if len(terms) == 1 and terms[0].unit:
        return Unit(terms[0].unit, terms[0].measure)
    measure = measure_in(terms)
    return Unit(None, measure) if measure and len(terms) == 1 + measure[-1].isdigit() else None
