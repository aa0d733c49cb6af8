"""Reading instances from files."""

import dataclasses
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from gpu_sched.choices import FORMATS
from gpu_sched.errors import InputError, check_choice, errors_of, quoted
from gpu_sched.formats import benchmarks, route_benchmarks
from gpu_sched.formats.json_format import looks_like_json, read_json
from gpu_sched.formats.lists.books import Books
from gpu_sched.formats.lists.doubts import pointer_to_inspect
from gpu_sched.formats.lists.layout.sheets import is_workbook
from gpu_sched.formats.lists.mapping.files import looks_like_mapping, parse_mapping
from gpu_sched.formats.lists.reading import read_list, read_mapping
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.source import STANDARD_INPUT, Source
from gpu_sched.model.instance import Instance
from gpu_sched.model.origin import FilePlace
from gpu_sched.support.bulk import no_garbage_collection

if TYPE_CHECKING:
    import pandas as pd

Readable: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
_CHANGING_NOTHING = {"objective", "strict", "decimal", "day_first"}


def read(path: Readable, format: str | None = None, **options: Any) -> Instance:
    """The one instance of a file or a DataFrame.

    Args:
        format: Detected from the content unless given.
        options: Those of `read_all`.
    """
    instances = read_all(path, format, **options)
    if len(instances) > 1:
        raise InputError(f"{path}: the file holds {len(instances)} instances: use read_all")
    return instances[0]


def read_all(
    path: Readable,
    format: str | None = None,
    *,
    jobs: int | None = None,
    due_fraction: float | None = None,
    encoding: str | None = None,
    due_factor: float | None = None,
    **list_options: Any,
) -> list[Instance]:
    """Every instance of a file; "-" is standard input. A DataFrame is read as a job list.

    Args:
        format: Detected from the content unless given.
        jobs: The size of OR-Library instances, if the file's name does not give it.
        due_fraction: If there are no due dates, one for all jobs, as a share of the total duration.
        encoding: Of a text file. It is detected unless given.
        due_factor: For "job-shop", "fjs" and "hybrid-flow". Each job is due after so many times its
            own work. The first fifth of the jobs get the weight 4, the last fifth 1, the others 2.
        list_options: For a job list (format "csv", which covers workbooks too):
            `columns`, such as {"due": "Termin"}; `units`, such as {"due": "hours"};
            `where`, such as {"Line": "A"} or ["Status!=Held"]; `sheet`; `table`, a number or "all";
            `priority`: "1-highest", "1-lowest", words from the most important down, or their
            weights; `blank_due`, "never-late" or "leave-out"; `day_first`; `decimal`, "." or ",";
            `start`, when work begins; `hours`, such as "Mon-Fri 08:00-16:00", or a list of those;
            `holidays`, with stops; `extra_hours`, and all three also by machine, as "Saw=..." or
            in a dictionary; `lateness`, "calendar" or "working"; `tool_count`; `mounted`, each idle
            machine's family; `setups`, a file or sheet of changeover times; `strict`, to
            refuse a list that would give a warning; and `objective`, since under "completion" and
            "makespan" nothing is asked about missing due dates.
            These serve every format: `machines`, a number or names; `shop`, "parallel" or "flow",
            or for a list "job"; `stages`, how many machines each duration column has; and
            `available`, such as {"Saw": 2}, for machines that come free later.
            A mapping file takes them all, and they win over its own.
    """
    file = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    given = {"jobs": jobs, "due_fraction": due_fraction, "due_factor": due_factor, **list_options}
    try:
        for name in list_options:
            check_choice("option", name, (field.name for field in dataclasses.fields(ListSettings)))
        with no_garbage_collection():
            if file is None:
                return [_from_frame(path, format, encoding, given)]
            return _from_file(Source(file, encoding), format, given)
    except InputError as error:
        label = {None: "the DataFrame", STANDARD_INPUT: "standard input"}.get(file, file)
        raise InputError(f"{label}: {error}") from None


def format_of(file: str, options: dict[str, Any]) -> str:
    """As it is detected. `options` are those of `read_all`."""
    with errors_of(f"{file}: "):
        return _detect(Source(file, options.get("encoding")), options)


def goal_in(file: str, format: str | None) -> Mapping[str, Any]:
    """What a mapping file says of it; empty for any other file."""
    if not (os.path.isfile(file) and (format == "mapping" or file.lower().endswith(".toml"))):
        return {}
    with errors_of(f"{file}: "):
        return parse_mapping(Source(file, has_option=False).text, Path(file).parent).goal


def _settings_for(format: str, given: dict[str, Any]) -> ListSettings:
    check_choice("format", format, FORMATS)
    owners = {"jobs": ["orlib"], "due_fraction": ["common-due-date", "csv"]}
    owners["due_factor"] = list(route_benchmarks.READERS)
    for name, value in given.items():
        if (
            value is not None
            and name not in ("objective", "machines", "shop", "available", "stages", "strict")
            and format not in (own := owners.get(name, ["csv"]))
        ):
            raise InputError(
                f"{name} applies to the {' or '.join(own)} format, and this is {format}"
            )
    return ListSettings(**{name: given[name] for name in given.keys() - {"jobs", "due_factor"}})


def _from_frame(
    frame: Any, format: str | None, encoding: str | None, given: dict[str, Any]
) -> Instance:
    import pandas as pd

    from gpu_sched.formats.lists.layout.frames import sheet_of

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{quoted(frame)} is neither a DataFrame nor the name of a file")
    if format not in (None, "csv") or given.get("sheet") is not None:
        raise InputError("format and sheet apply to files")
    books = Books(encoding)
    books.known["frame"] = [sheet_of(frame)]
    return read_list(books, "frame", _settings_for("csv", given))


def _from_file(source: Source, format: str | None, given: dict[str, Any]) -> list[Instance]:
    format = format or ("orlib" if given["jobs"] is not None else _detect(source, given))
    settings = _settings_for("csv" if format == "mapping" else format, given)
    if format == "mapping":
        options = {name: given[name] for name in given.keys() - {"jobs", "due_factor"}}
        encoding, source.encoding = source.encoding, None  # it is that of the tables
        instances, changes = [read_mapping(source, options, encoding)], [True]
    elif format == "csv":
        instances = [_from_list(source, settings)]
        changes = [any(given[name] is not None for name in given.keys() - _CHANGING_NOTHING)]
    else:
        filed = _from_text(source, format, given["jobs"], settings)
        if given["due_factor"] is not None:
            filed = [route_benchmarks.with_due_factor(one, given["due_factor"]) for one in filed]
        instances = [_on_machines(one, settings) for one in filed]
        changes = [one is not own and one != own for one, own in zip(instances, filed, strict=True)]
    for position, (one, is_changed) in enumerate(zip(instances, changes, strict=True)):
        one.file = FilePlace(
            source.path.absolute(),
            format,
            position,
            len(instances),
            not is_changed,
            given["due_factor"],
        )
    return instances


def _from_list(source: Source, settings: ListSettings) -> Instance:
    books, file = Books(source.encoding), str(source.path)
    books.sources[file] = source
    try:
        return read_list(books, file, settings)
    except InputError as error:
        raise InputError(f"{error}{pointer_to_inspect(books.files[:1])}") from None


def _on_machines(instance: Instance, settings: ListSettings) -> Instance:
    changes: dict[str, Any] = {"machines": settings.machine_list(), "shop": settings.shop}
    changes |= {"stages": settings.stage_counts() or None}
    if instance.shop == "job" and changes["machines"] is not None:
        raise InputError("--machines cannot be combined with routes, which name their machines")
    if changes := {name: value for name, value in changes.items() if value is not None}:
        instance = instance.replace(**changes)
    if not settings.available:
        return instance
    times = settings.free_times(instance.machine_names)
    try:
        numbers = {
            name: float(time) if isinstance(time, str) else time for name, time in times.items()
        }
    except ValueError:
        raise InputError("--available takes plain numbers, unless the file is a job list") from None
    return instance.replace(available=numbers)


def _from_text(
    source: Source, format: str, jobs: int | None, settings: ListSettings
) -> list[Instance]:
    if format == "orlib":
        return benchmarks.read_orlib(source.text, source.stem, jobs)
    if format == "common-due-date":
        return benchmarks.read_common_due_date(source.text, source.stem, settings.due_fraction)
    return {
        "json": read_json,
        "sips": benchmarks.read_sips,
        "geiger": benchmarks.read_geiger,
        "cicirello": benchmarks.read_cicirello,
        "flow-shop": benchmarks.read_flow_shop,
        "taillard": benchmarks.read_taillard,
        "vallada-ruiz": benchmarks.read_vallada_ruiz,
        **route_benchmarks.READERS,
    }[format](source.text, source.stem)


def _is_mapping(source: Source) -> bool:
    has_heading = b"[[" in source.data[:100_000].replace(b"\0", b"") and not is_workbook(source)
    return source.suffix == ".toml" or (has_heading and looks_like_mapping(source.text))


def _detect(source: Source, given: dict[str, Any]) -> str:
    if is_workbook(source):
        return "csv"
    if _is_mapping(source):
        return "mapping"
    text = source.text
    if looks_like_json(source):
        return "json"
    if re.match(r"\s*Problem (Instance|Size):", text):
        return "cicirello"
    if benchmarks.TAILLARD_HEADING.match(text.lstrip()):
        return "taillard"
    is_listed = source.suffix in (".csv", ".tsv") or given.get("columns")
    if not is_listed and (routed := route_benchmarks.detected(text, source.suffix)):
        return routed
    first = re.match(r"\s*(.*)", text)
    if source.suffix in (".csv", ".tsv") or not re.fullmatch(
        r"[-+\d.\s]+", first[1] if first else ""
    ):
        return "csv"
    lines = [line.split() for line in text.split("\n") if line.strip()]
    widths = [len(line) for line in lines]
    if ["SSD"] in lines or (widths[:2] == [3, 1] and lines[0][1:] == [*lines[1], "1"]):
        return "vallada-ruiz"
    if ["Reldue"] not in lines and not given.get("columns") and _is_by_machine(lines):
        return "taillard"
    if ["Reldue"] in lines or (widths[0] == 2 and widths[1:2] > [3]):
        return "flow-shop"
    if widths[0] > 1:
        few_columns = max(widths) <= 5 and not benchmarks.jobs_in_name(source.stem)
        return "csv" if few_columns else "orlib"
    if widths[1:3] == [1, 3]:
        return "common-due-date"
    if lines[0] == ["3"] and widths == [1, 3, 3, 3] and source.suffix != ".dat":
        raise InputError("three lines of three numbers can be sips or geiger: give --format")
    by_field = len(lines) <= 4 and widths[1:2] != [] and lines[0] == [str(widths[1])]
    if widths[1:2] in ([3], [4]) and (source.suffix == ".dat" or not by_field):
        return "sips"
    return (
        "csv"
        if any(re.search("[a-zA-Z]{4}", word) for line in lines[1:3] for word in line)
        else "geiger"
    )


def _is_by_machine(lines: list[list[str]]) -> bool:
    """A line `jobs machines`, and then a row for each machine, perhaps wrapped or cut short."""
    if len(lines) < 2 or len(lines[0]) != 2 or not all(word[:9].isdecimal() for word in lines[0]):
        return False
    (size, machines), count = (int(word[:9]) for word in lines[0]), sum(map(len, lines[1:]))
    numbers = list(map(str, range(min(machines, len(lines[1])) + 1)))
    is_by_job = len(lines[1]) == 2 * machines and lines[1][::2] in (numbers[:-1], numbers[1:])
    return not is_by_job and (count == size * machines or len(lines[1]) == size > 2)
