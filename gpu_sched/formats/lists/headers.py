"""What column headers mean."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gpu_sched.errors import InputError, check_choice, quoted

UNITS = {
    word: unit
    for unit, words in {
        "hours": "h hr hrs hour hours std stunden godz godziny heures horas h:mm hh:mm",
        "minutes": "m min mins minute minutes minuten minuty minutos",
        "seconds": "s sec secs second seconds",
        "days": "d day days tage dni jours dias",
        "weeks": "wk week weeks",
    }.items()
    for word in words.split()
}

# For each role, groups of synonyms from the surest down, as lower-case letters and digits.
_SYNONYMS = {
    "job": (
        "job jobname jobs name order ordername orders task taskname auftrag zlecenie zadanie nazwa",
        "jobid jobno jobnumber jobcode orderid orderno ordernumber ordernr workorder wo taskid "
        "auftragsnummer",
        "id code ref reference no nr number j",
        "item part product project article description",
    ),
    "duration": (
        "duration durations processingtime processingtimes processtime proctime runtime "
        "cycletime machinetime "
        "productiontime worktime jobduration jobtime processing p pj pi pt dauer "
        "bearbeitungszeit czastrwania "
        "czaswykonania czasobrobki duree duracion durata",
        "time hours hrs minutes mins work effort length workhours runhours czas zeit days",
    ),
    "due": (
        "due duedate duedates duetime dueby dueat duein dueon deadline deadlines d dj di dd "
        "termin falligkeit "
        "fallig liefertermin terminrealizacji echeance vencimiento scadenza",
        "deliverydate delivery promised promiseddate promisedate requireddate requiredby "
        "neededby needby shipdate shipby targetdate",
    ),
    "weight": (
        "weight weights tardinessweight tardyweight lateweight latenessweight penalty "
        "latepenalty tardinesspenalty "
        "latecost tardinesscost w wj wi gewicht waga kara poids peso",
        "priority priorities prio importance prioritat priorytet priorite prioridad",
    ),
    "early_weight": (
        "earlyweight earlinessweight earlypenalty earlinesspenalty earlycost earlinesscost",
        "holdingcost",
    ),
    "release": (
        "release releasedate releasetime released ready readydate readytime earlieststart r rj "
        "ri freigabe",
        "available availablefrom arrival arrivaldate arrivaltime notbefore",
    ),
    "predecessors": (
        "predecessors predecessor preds pred precedence dependson dependencies after vorganger "
        "poprzedniki",
    ),
    "family": ("family productfamily setupfamily setupgroup setupclass familie rodzina",),
    "setup": ("setup setuptime changeover changeovertime rustzeit",),
    "initial_setup": ("initialsetup initialsetuptime firstsetup",),
}
ROLES = tuple(_SYNONYMS)
_MEANINGS = {
    word: (role, rank)
    for role, groups in _SYNONYMS.items()
    for rank, group in enumerate(groups)
    for word in group.split()
}
_MACHINE = re.compile(
    r"(duration|time|processing time|p)? ?(on )?"
    r"(m|p|machine|stage|operation|op|station|maszyna|duration|time) ?\d+( time| duration)?"
    r"|(machine|stage) [a-z]|duration .+|.+ duration"
)
_NOT_A_TIME_UNIT = re.compile(r"kg|g|t|lbs?|tons?|tonnes?|mm|cm|ft")


class Heading(NamedTuple):
    role: str | None
    """One of ROLES, or "machine" for one of several duration columns."""
    rank: int
    unit: str | None


@functools.lru_cache(maxsize=4096)
def heading(cell: Any) -> Heading:
    if not isinstance(cell, str) or not 0 < len(cell) < 100:
        return Heading(None, 0, None)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold()
    text = "".join(
        letter
        for letter in unicodedata.normalize("NFKD", spaced)
        if not unicodedata.combining(letter)
    )
    aside = " ".join(re.findall(r"[(\[]([^)\]]*)", text))
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[][^)\]]*[)\]]?", " ", text))
    unit = next((UNITS[word] for word in re.findall(r"[a-z:]+", aside) if word in UNITS), None)
    if _NOT_A_TIME_UNIT.fullmatch(aside.strip()):
        return Heading(None, 0, None)  # a weight in kilograms is no priority
    if (
        len(words) > 1
        and words[-1] in UNITS
        and not _MACHINE.fullmatch(" ".join(words[-2:]).replace("duration", ""))
    ):
        bare = words[: -2 if words[-2] in ("in", "per") and len(words) > 2 else -1]
        unit, words = UNITS[words[-1]], words if "".join(words) in _MEANINGS else bare
    compact = "".join(words)
    if compact in _MEANINGS:
        return Heading(
            *_MEANINGS[compact], unit or (UNITS.get(compact) if len(compact) > 1 else None)
        )
    return Heading("machine" if _MACHINE.fullmatch(" ".join(words)) else None, 0, unit)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


Chosen = dict[str, list[str]]


def chosen_columns(columns: Mapping[str, Any] | None) -> Chosen:
    """The user's `--column` choices, each as a list."""
    chosen = {}
    for name, value in (columns or {}).items():
        role = "duration" if name == "machines" else heading(name).role or name
        check_choice("column role", role, ROLES)
        chosen[role] = list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]
    return chosen


def _find(header: Sequence[str], wanted: str, by_place: bool) -> list[int]:
    """By title, or by number or letter; a value with commas may name several."""
    titles = [title.casefold() for title in header]
    for names in (titles, [re.sub(r"\s*[(\[].*", "", title) for title in titles]):
        if wanted.strip().casefold() in names:
            return [names.index(wanted.strip().casefold())]
    if "," in wanted:
        parts = [_find(header, part, by_place) for part in wanted.split(",")]
        return [part[0] for part in parts] if all(parts) else []
    places = [
        index
        for index in range(len(header) * by_place)
        if wanted.strip().upper() in (str(index + 1), column_letters(index))
    ]
    return places[:1]


def header_merit(cells: Sequence[Any], chosen: Chosen) -> int:
    """How much a row looks like the header. Duration and due date count most."""
    found = {heading(cell).role for cell in cells if isinstance(cell, str)} - {None}
    found = {"duration" if role == "machine" else role for role in found}
    if chosen:
        # A column chosen by its number must not match a cell that holds that number.
        titles = [cell if isinstance(cell, str) and not cell.isdigit() else "" for cell in cells]
        found |= {
            role
            for role, names in chosen.items()
            if all(_find(titles, name, False) for name in names)
        }
    return len(found) + 2 * len(found & {"duration", "due"})


def assign_roles(header: Sequence[str], chosen: Chosen) -> dict[str, list[int]]:
    """Each role's columns. Only `duration` can have several; `job` lists candidates in order."""
    roles: dict[str, list[int]] = {}
    for role, names in chosen.items():
        if names != [""]:
            found = [_find(header, name, True) for name in names]
            if not all(found):
                raise InputError(
                    f"--column {role}={','.join(names)}: no such column; "
                    f"the columns are {titles_of(header)}"
                )
            roles[role] = [index for part in found for index in part]
            if len(roles[role]) > 1 and role != "duration":
                raise InputError(f"--column {role} takes one column")
    taken = {index for columns in roles.values() for index in columns}
    free = [
        (meaning.rank, index, meaning.role)
        for index, title in enumerate(header)
        if index not in taken and (meaning := heading(title)).role
    ]
    for role in (role for role in ROLES if role not in chosen):
        ranked = sorted((rank, index) for rank, index, own in free if own == role)
        best = [index for rank, index in ranked if role == "job" or rank == ranked[0][0]]
        machines = [index for _, index, own in free if own == "machine" and role == "duration"]
        rivals = best + machines if best and len(machines) > 1 else best
        if len(rivals) > 1 and role != "job":
            several = ", or several with commas for a flow shop" * (role == "duration")
            raise InputError(
                f"{titles_of([header[index] for index in rivals])} could each be the {role} "
                "column: "
                f"choose with --column {role}=NAME{several}"
            )
        if best or machines:
            roles[role] = best or machines
    return roles


def titles_of(header: Sequence[str]) -> str:
    titles = [quoted(title) for title in header if title]
    return ", ".join(titles[:30]) + ", ..." * (len(titles) > 30)
