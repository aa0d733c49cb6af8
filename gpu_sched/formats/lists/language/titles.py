"""What a column's title says that it holds."""

import functools
from fractions import Fraction
from typing import Any, NamedTuple

from gpu_sched.formats.lists.language.phrases import Phrase
from gpu_sched.formats.lists.language.units import (
    NO_UNIT,
    PER_PIECE,
    RATE,
    TIME_WORDS,
    Unit,
    measure_in,
    multiple_in,
    ratio_in,
)
from gpu_sched.formats.lists.language.words import Term, kinds_of, vocabulary

PLAINEST_NAMES = 3
"""The last rank of the titles that always name a job."""
KNOWN, LOOSE, HINT = 5, 6, 7
"""Ranks after those of whole titles: made of known words; with some that leave it open; only fit
to be suggested."""
_LONGEST = 100
_DIVISORS = "base_quantity", "per_cycle"
_NEUTRAL = "filler", "work", "planned", "job"
_OF_A_TIME = *_NEUTRAL, *TIME_WORDS, "total", "standard", "cycle", "per", "piece", "machine"
_OF_A_STAGE = *_NEUTRAL, *TIME_WORDS, "machine", "operation", "cycle", "per", "piece", "date"
_OF_A_WEIGHT = "weighting", "money", "late", "per", "level", "priority", "mass"
_OF_A_COUNT = *_NEUTRAL, "quantity", "piece", "requested", "version", "total"


class Meaning(NamedTuple):
    role: str | None = None
    rank: int = HINT
    unit: Unit = NO_UNIT
    kinds: frozenset[str] = frozenset()
    """Of its words; and "stage" if it names one of several machines."""


@functools.lru_cache(maxsize=4096)
def meaning_of(cell: Any) -> Meaning:
    if not isinstance(cell, str) or not 0 < len(cell) < _LONGEST:
        return Meaning()
    title = Phrase(cell)
    found = _whole(title) or _composed(title)
    stage = {"stage"} if found.role == "duration" and _is_stage(title) else set()
    return found._replace(kinds=frozenset(title.kinds | stage))


def names_only(title: str, *kinds: str) -> bool:
    """Whether it is the title of such a thing, as "Assigned machine no." is of a machine."""
    terms, allowed = Phrase(title[:_LONGEST]).main, {*_NEUTRAL, "number", "level", *kinds}
    return bool(kinds_of(terms) & set(kinds)) and all(term.kinds & allowed for term in terms)


def _whole(title: Phrase) -> Meaning | None:
    if not (found := title.as_a_whole()):
        return None
    (role, rank), aside = found, kinds_of(title.aside)
    if title.measure() and (title.aside or role == "duration") and role not in _DIVISORS:
        return None  # a weight in kilograms is no priority
    is_symbol = len(title.spelling) == 1 or "dimension" in kinds_of(title.main)
    if is_symbol and any(map(_is_strange_unit, title.aside[: len(title.aside) == 1])):
        return None  # P (kW), Length (µm)
    may_be_a_rate = role in ("job", "unit") or (role == "duration" and not title.names_a_time)
    if may_be_a_rate and "per" in title.kinds:
        return None
    if role == "due" and "hard" in aside and "hard" not in kinds_of(title.main):
        return Meaning("hard_deadline", KNOWN, Unit(title.time))
    if role != "duration":
        return Meaning(role, rank, Unit(title.time))
    if aside & {"money", "share", "setup", "due"} and "plus" not in aside:
        return None
    return Meaning(role, LOOSE if "actual" in aside else rank, _unit_of_duration(title))


def _is_strange_unit(term: Term) -> bool:
    return "unknown" in term.kinds and len(term.text) < 4 and term.text not in vocabulary().titles


def _unit_of_duration(title: Phrase) -> Unit:
    if ratio := ratio_in(title.terms, names_a_time=True):
        return ratio
    says_each = any(term.kinds >= {"per", "piece"} for term in title.aside)
    if says_each or "piece" in kinds_of(title.main):
        return Unit(title.time, None, PER_PIECE, Fraction(1, multiple_in(title.terms)))
    return Unit(title.time)


def _composed(title: Phrase) -> Meaning:
    kinds, ratio = title.kinds, ratio_in(title.terms, title.names_a_time)
    is_penalty = "weighting" in kinds or kinds >= {"money", "late"}
    if is_penalty and title.has_only(*_NEUTRAL, *_OF_A_WEIGHT):
        return Meaning("weight", KNOWN - 1)
    if any(term.kinds == {"money"} for term in title.terms) or "share" in kinds:
        return Meaning(unit=Unit(title.time))
    if "status" in kinds:
        is_sure = title.has_only(*_NEUTRAL, "status", "number", "operation", "total")
        return Meaning(None if "subject" in kinds else "status", KNOWN if is_sure else LOOSE)
    if kinds & {"priority", "rank"}:
        return Meaning("weight", KNOWN)
    if ratio and ratio.ratio == RATE:
        is_sure = title.has_only(*_OF_A_TIME, "rate", "quantity", "number", "mass", "line")
        return Meaning("rate", KNOWN if is_sure and ratio.measure else LOOSE, ratio)
    if "done" in kinds and kinds & {"quantity", "piece"} and not (ratio or title.time):
        is_sure = title.has_only(*_OF_A_COUNT, "done", "actual")
        return Meaning("done", KNOWN if is_sure else HINT, Unit(None, measure_in(title.aside)))
    if _is_output_in_a_period(title):
        return Meaning("rate", LOOSE, Unit(title.time, None, RATE))
    if not ratio and (measure := title.measure()):
        is_ordered = "quantity" in kinds and not kinds & {"made", "actual"}
        return Meaning("quantity" if is_ordered else "measured", KNOWN, Unit(None, measure))
    is_time = bool(kinds & TIME_WORDS or title.time or ratio)
    found = _beside_the_run(title, is_time) or _of_a_duration(title, is_time) or _of_a_count(title)
    return found or _of_a_name(title)


def _is_output_in_a_period(title: Phrase) -> bool:
    """As in Stundenleistung: a unit of time, and then a word for a rate."""
    return kinds_of(title.main[1:]) == {"rate"} and bool(title.main[0].unit)


def _beside_the_run(title: Phrase, is_time: bool) -> Meaning | None:
    """Setups, due dates, and times that are not a job's work."""
    kinds, unit = title.kinds, Unit(title.time)
    if "setup" in kinds and "plus" not in kinds:
        if kinds & {"family", "level"} and not is_time:
            return Meaning("family", KNOWN)
        if title.has_only(*_OF_A_TIME, "setup"):
            return Meaning("setup", KNOWN if is_time else HINT, _unit_of_duration(title))
        is_setup = is_time and "other_time" not in kinds
        return Meaning("setup", LOOSE, _unit_of_duration(title)) if is_setup else Meaning(unit=unit)
    if "due" in kinds and not kinds & {"actual", "quantity", "number", "made"}:
        if "hard" in kinds and title.has_only(
            *_NEUTRAL, "due", "date", "time", "requested", "hard"
        ):
            return Meaning("hard_deadline", KNOWN, unit)
        if title.has_only(*_NEUTRAL, "due", "date", "requested"):
            return Meaning("due", KNOWN, unit)
        return Meaning("due", LOOSE if kinds & {"date", "time"} else HINT, unit)
    if "teardown" in kinds:
        return Meaning("teardown", KNOWN, unit)
    if is_time and kinds & {"other_time", "dimension"}:
        return Meaning("duration" if "duration" in kinds else None, HINT, unit)
    return None


def _of_a_duration(title: Phrase, is_time: bool) -> Meaning | None:
    kinds, unit = title.kinds, _unit_of_duration(title)
    if title.is_labelled and title.has_only(*_OF_A_STAGE, "line", "actual", "version"):
        return Meaning("duration", LOOSE, unit)
    if not is_time:
        is_hint = kinds & {"process", "cycle"} and title.has_only(*_NEUTRAL, "process", "cycle")
        return Meaning("duration", HINT) if is_hint else None
    # "Week" and "Planned day" say when, and "Hours per day" how long the shop is open.
    periods = [one for one in title.terms if one.unit in ("days", "weeks") and one.text != "days"]
    if (periods and not kinds & TIME_WORDS) or len(title.spelling) < 2:
        return Meaning("duration", HINT, unit)
    if title.has_only(*_OF_A_TIME, "operation", "quantity", "plus", "setup"):
        return Meaning("duration", KNOWN, unit)
    is_named = kinds & {*TIME_WORDS, "process"} or any(term.unit for term in title.main)
    return Meaning("duration", LOOSE if is_named or unit.ratio else HINT, unit)


def _of_a_count(title: Phrase) -> Meaning | None:
    kinds = title.kinds
    if kinds >= {"per", "cycle"} and kinds & {"piece", "quantity"}:
        return Meaning("per_cycle", KNOWN)
    if "rate" in kinds:
        return Meaning("rate", HINT)
    if "quantity" in kinds or ("piece" in kinds and title.has_only(*_OF_A_COUNT)):
        unit = Unit(None, measure_in(title.aside), None, multiple_in(title.terms))
        return Meaning("quantity", KNOWN if title.has_only(*_OF_A_COUNT, "due") else HINT, unit)
    is_size = kinds & {"dimension", "mass"} and title.has_only("dimension", "mass", "total", "work")
    return Meaning("measured", HINT) if is_size else None


def _of_a_name(title: Phrase) -> Meaning:
    if "job" in title.kinds and title.has_only(*_NEUTRAL, "number", "requested"):
        return Meaning("job", KNOWN)
    if "number" in title.kinds and title.has_only("filler", "number", "piece", "family"):
        return Meaning("job", LOOSE)
    return Meaning(unit=Unit(title.time))


def _is_stage(title: Phrase) -> bool:
    if title.is_labelled:
        return title.has_only(*_OF_A_STAGE)
    unknown = [term.text for term in title.terms if "unknown" in term.kinds]
    if title.kinds == {"unknown", "duration"} and unknown[-1].endswith("ing"):
        return True
    return "process" in title.kinds and title.has_only(*_OF_A_STAGE, "process", "plus")
