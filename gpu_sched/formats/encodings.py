"""Which encoding a text has, if it is not UTF-8."""

import codecs
import re

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.language.titles import HINT, meaning_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {"cp1252": "Western European", "cp1250": "Central European", "cp1254": "Turkish"}
_EASTERN = {"cp932": "Japanese", "gb18030": "Simplified Chinese", "cp950": "Traditional Chinese"}
_SAMPLE_BYTES = 1 << 16


def is_plainly_western(data: bytes) -> bool:
    """Not UTF-8, with only scattered accents that Western and Central European Windows share."""
    runs = set(re.findall(rb"[\x80-\xff]+", data[: 1 << 24])) if not data.isascii() else set()
    if not runs or data.decode(errors="ignore").encode() == data or len(data) > 1 << 24:
        return False
    return all(
        len(run) <= 2
        and not run.decode(errors="ignore")
        and run.decode("cp1252", "replace") == run.decode("cp1250", "ignore")
        and all(byte >= 0xC0 or byte in b"\x80\xa0\xb0" for byte in run)
        for run in runs
    )


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 and not head[others::2].count(0):
            return encoding
    return None


def _samples(data: bytes) -> dict[str, str]:
    """The first lines, in each encoding that can read them."""
    head, texts = data[:_SAMPLE_BYTES].rpartition(b"\n")[0] or data[:_SAMPLE_BYTES], {}
    for encoding in (*_WESTERN, *_EASTERN):
        try:
            texts[encoding] = head.decode(encoding)
        except UnicodeError:
            continue
    return texts


def _known_titles(text: str) -> int:
    cells = re.split(r'[,;\t|"\r\n]+| {2,}', text[:2000])
    meanings = [meaning_of(cell.strip()) for cell in cells if not cell.isascii()]
    return sum(one.rank < HINT and "unknown" not in one.kinds for one in meanings)


def shown_by_titles(data: bytes) -> str | None:
    """The encoding in which more titles are known than in any other, if it is no close call."""
    counts = {encoding: _known_titles(text) for encoding, text in _samples(data).items()}
    first, second, *_ = [*sorted(counts.values(), reverse=True), 0, 0]
    return max(counts, key=lambda name: counts[name]) if first >= max(2, second + 1) else None


def asking_for_encoding(data: bytes, place: int) -> InputError:
    """Shows the first word that is not UTF-8 as each encoding would read it."""
    start = max(data.rfind(b"\n", 0, place) + 1, place - 200)
    line, answers = data[start : place + 200].split(b"\n")[0], {}
    samples = _samples(data)
    for encoding in sorted(samples, key=lambda name: -_known_titles(samples[name])):
        word = re.search(r"\w*[^\x00-\x7f]\S*?(?=[,;|\s]|$)", line.decode(encoding, "replace"))
        name, shown = (_WESTERN | _EASTERN)[encoding], word[0] if word else ""
        if encoding in _WESTERN or re.search(rb"[\x80-\xff]{2}", line):
            answers[encoding] = f"{name}, {quoted(shown)}: --encoding {encoding}"
    number = data.count(b"\n", 0, place) + 1
    return doubt(
        f"line {number} is not valid UTF-8 text: save the file as UTF-8, or name its encoding",
        answers.values() or ["--encoding latin-1"],
    )
