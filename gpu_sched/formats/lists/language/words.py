"""The vocabulary of `vocabulary/`, and finding its words in a text."""

import functools
import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

_CJK = "\u3040-\u30fa\u30fc-\u30ff\u3400-\u9fff"
_TOKEN = re.compile(rf"[{_CJK}]+|[^\W\d_{_CJK}]+|\d+|[/$€£¥%#=+]")
_IS_CJK = re.compile(f"[{_CJK}]")
_NOT_A_LETTER = re.compile(r"[\W_]+")
_MARKS = re.compile("[\u0300-\u036f\u3099\u309a]")
_PLAIN_LETTERS = str.maketrans("ıłø", "ilo")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_SIGNS = {"per": "/", "money": "$€£¥", "share": "%", "number": "#", "legend": "=", "plus": "+"}
_LONGEST_PHRASE, _SHORTEST_PART = 4, 3
"""In tokens; and in letters, for a part of a compound word."""


def folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    plain = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    return _MARKS.sub("", plain)


def compact(text: str) -> str:
    """Letters and digits alone, in lower case and with no accents."""
    plain = folded(text).replace(" ", "")
    return plain if plain.isalnum() else _NOT_A_LETTER.sub("", plain)


def _entries(listed: str) -> list[str]:
    return [entry.strip() for entry in listed.split(",") if entry.strip()]


def _spellings(listed: str, language: str) -> Iterator[str]:
    if language == "de":
        listed += "," + listed.lower().translate(_UMLAUTS)
    return map(compact, _entries(listed))


class Vocabulary:
    """By compact spelling. Where languages disagree, English wins."""

    def __init__(self) -> None:
        self.titles: dict[str, tuple[str, int]] = {}
        """A role and a rank."""
        self.terms: dict[str, set[str]] = defaultdict(set)
        self.statuses: dict[str, set[str]] = defaultdict(set)
        self.units, self.measures, self.short = (dict[str, str]() for _ in range(3))
        self.priorities: dict[str, str] = {}
        self.cells: dict[str, list[str]] = defaultdict(list)
        """By kind, as written."""
        self.months: dict[str, int] = {}
        files = Path(__file__).with_name("vocabulary").glob("*.toml")
        for path in sorted(files, key=lambda path: (path.stem != "en", path.stem)):
            self._add(tomllib.loads(path.read_text("utf-8")), path.stem)
        for kind, signs in _SIGNS.items():
            self.terms |= {sign: {kind} for sign in signs}
        self.known = {*self.terms, *self.units, *self.measures, *self.short}

    def _add(self, sections: dict[str, dict[str, Any]], language: str) -> None:
        for role, groups in sections.pop("titles").items():
            for rank, group in enumerate(groups):
                for word in _spellings(group, language):
                    self.titles.setdefault(word, (role, rank))
        for kind, listed in sections.pop("cells").items():
            self.cells[kind] += _entries(listed)
            if kind == "months":
                self.months |= {compact(name): at + 1 for at, name in enumerate(_entries(listed))}
        for section, kinds in sections.items():
            table = getattr(self, section)
            for kind, listed in kinds.items():
                for word in _spellings(listed, language):
                    if section in ("terms", "statuses"):
                        table[word].add(kind)
                    else:
                        table.setdefault(word, kind)


vocabulary = functools.cache(Vocabulary)


@functools.cache
def cell_words(kind: str) -> frozenset[str]:
    return frozenset(map(compact, vocabulary().cells[kind]))


def words_in(text: str, known: Container[str]) -> list[str]:
    """The text cut into the longest known phrases, and what lies between them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    tokens = _TOKEN.findall(re.sub(r"(?<=\d)[., ](?=000\b)", "", folded(spaced)))
    words: list[str] = []
    while tokens:
        counts = range(min(_LONGEST_PHRASE, len(tokens)), 0, -1)
        count = next((count for count in counts if "".join(tokens[:count]) in known), 0)
        words += ["".join(tokens[:count])] if count else _parts(tokens[0], known)
        del tokens[: count or 1]
    return words


def _parts(token: str, known: Container[str]) -> list[str]:
    if not _IS_CJK.match(token):
        return _compound(token, known) or [token]
    parts = []
    while token:
        length = next((size for size in range(len(token), 1, -1) if token[:size] in known), 1)
        parts.append(token[:length])
        token = token[length:]
    return parts


def _compound(word: str, known: Container[str]) -> list[str]:
    """As in Sollbearbeitungszeit. Empty unless every part is known."""
    if word in known:
        return [word]
    for cut in range(len(word) - _SHORTEST_PART, _SHORTEST_PART - 1, -1):
        first = next(
            (one for one in (word[:cut], word[:cut].removesuffix("s")) if one in known), ""
        )
        if len(first) >= _SHORTEST_PART and (rest := _compound(word[cut:], known)):
            return [first, *rest]
    return []


class Term(NamedTuple):
    text: str
    kinds: frozenset[str]
    """Empty for a unit or a measure that means nothing else."""
    unit: str | None
    measure: str | None

    @property
    def number(self) -> int:
        """The number that it spells, or 0."""
        digits = next((text for text in (self.text, *self.kinds) if text.isdecimal()), "0")
        return int(digits[:9])


def terms_in(text: str) -> list[Term]:
    known, terms = vocabulary(), []
    for word in words_in(text, known.known):
        if word in known.short:
            terms += terms_in(known.short[word])
            continue
        unit, measure = known.units.get(word), known.measures.get(word)
        other = set() if unit or measure else {"digits" if word.isdecimal() else "unknown"}
        terms.append(Term(word, frozenset(known.terms.get(word, other)), unit, measure))
    return terms


def kinds_of(terms: list[Term]) -> set[str]:
    return {kind for term in terms for kind in term.kinds}
