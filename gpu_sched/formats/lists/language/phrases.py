"""A title cut into its words."""

import re
import unicodedata

from gpu_sched.formats.lists.language.units import TIME_WORDS, measure_in
from gpu_sched.formats.lists.language.words import Term, compact, kinds_of, terms_in, vocabulary

_ASIDE = re.compile(r"[(\[【]([^)\]】]*)[)\]】]?")
_BY_LETTER = re.compile(r"(?<=[a-z] per )[CKM]\b|(?<=[a-z]/)[CKM]\b|(?<![\d.,] )(?<![\d.,])000s?\b")
"""Trades write "per M" for a thousand, and "per C" for a hundred."""
_INDICES = "i", "j", "k"
"""As in p_j."""


class Phrase:
    def __init__(self, title: str) -> None:
        text = unicodedata.normalize("NFKC", title)
        text = _BY_LETTER.sub(lambda found: "100" if found[0] == "C" else "1000", text)
        self.spelling = compact(_ASIDE.sub(" ", text))
        self.main = terms_in(_ASIDE.sub(" ", text))
        self.aside = terms_in(" ".join(_ASIDE.findall(text)))
        """What stands in brackets."""
        self.is_labelled = self._take_label()
        units = [
            one for one in (*self.aside, *filter(self._gives_unit, self.main[::-1])) if one.unit
        ]
        self.time = units[0].unit if units else None
        self.terms = [
            term._replace(kinds=frozenset()) if units and term is units[0] else term
            for term in self.main + self.aside
        ]
        """The word for its unit means nothing else: in "Dauer (Std.)" it is not "standard"."""
        self.kinds = kinds_of(self.terms)

    def _take_label(self) -> bool:
        """Removes the 2 of "M2" or the B of "machine B", and spells out the M."""
        for at in range(1, len(self.main)):
            before, label = self.main[at - 1 : at + 1]
            is_number = label.text.isdecimal() and label.number < 1000
            if before.text in ("m", "p") and is_number:
                self.main[at - 1 : at + 1] = terms_in("machine")
                return True
            is_number &= "piece" not in kinds_of(self.main[at + 1 : at + 2])
            if is_number and "work" in before.kinds and len(self.main) == 2:
                self.main = terms_in("operation")  # Process 3
                return True
            is_letter = bool(re.fullmatch("[a-z]", label.text))
            is_letter &= not (before.kinds & TIME_WORDS and (label.unit or "filler" in label.kinds))
            if (
                before.kinds & {"machine", "operation", "line", *TIME_WORDS}
                and is_letter | is_number
            ):
                del self.main[at]
                return True
        return False

    def _gives_unit(self, term: Term) -> bool:
        """A word that can mean something else does so only at the end: min, std, d. 時間 never."""
        if term.kinds & {"date", *TIME_WORDS}:
            return False
        if term.text in _INDICES and len(self.main) == 2 and len(self.main[0].text) == 1:
            return False
        is_plain = not term.kinds and term.text != "min" and len(term.text) > 1
        return is_plain or not term.text.isascii() or (len(self.main) > 1 and term is self.main[-1])

    @property
    def names_a_time(self) -> bool:
        """Otherwise than in "per hour"."""
        pairs = zip([None, *self.terms], self.terms, strict=False)
        own = [term for last, term in pairs if not (last and "per" in last.kinds and term.unit)]
        return bool(kinds_of(own) & {*TIME_WORDS, "cycle", "setup", "due"})

    def as_a_whole(self) -> tuple[str, int] | None:
        """Its role and rank by the vocabulary's whole titles. A unit may stand at the end."""
        spelling, titles = self.spelling, vocabulary().titles
        if spelling not in titles and len(self.main) > 1 and self.main[-1].unit:
            spelling = spelling.removesuffix(self.main[-1].text)
            if len(self.main) > 2 and self.main[-2].kinds & {"filler", "per"}:
                spelling = spelling.removesuffix(self.main[-2].text)
        return titles.get(spelling)

    def has_only(self, *kinds: str) -> bool:
        """Besides units and numbers."""
        return all(not one.kinds or one.kinds & set(kinds) or one.number for one in self.terms)

    def measure(self) -> str | None:
        """If it ends with a unit of length, mass or volume. A time's "m" is minutes."""
        last = self.aside or self.main[-1:]
        is_sized = self.kinds & {"dimension", "mass", "quantity"}
        if len(self.aside) == 1 and is_sized and not last[0].unit:
            return "inch" if last[0].text == "in" else last[0].measure
        measure = measure_in(last) if last and last[0].measure else None
        if measure is None or len(last) != 1 + measure[-1].isdigit():
            return None
        return None if measure == "m" and last[0].unit and not is_sized else measure
