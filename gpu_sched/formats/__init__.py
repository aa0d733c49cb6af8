"""Reading instances from files."""

import dataclasses
import os
import re
from typing import Any

from gpu_sched.choices import FORMATS
from gpu_sched.errors import InputError, check_choice
from gpu_sched.formats import benchmarks
from gpu_sched.formats.json_format import looks_like_json, read_json
from gpu_sched.formats.lists.reading import read_list
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.sheets import is_workbook
from gpu_sched.formats.source import STANDARD_INPUT, Source
from gpu_sched.model.instance import Instance
from gpu_sched.support.bulk import no_garbage_collection


def read(path: str | os.PathLike[str], format: str | None = None, **options: Any) -> Instance:
    """The one instance of a file. See `read_all` for the options."""
    instances = read_all(path, format, **options)
    if len(instances) > 1:
        raise InputError(f"{path}: the file holds {len(instances)} instances: use read_all")
    return instances[0]


def read_all(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    jobs: int | None = None,
    due_fraction: float | None = None,
    encoding: str | None = None,
    **list_options: Any,
) -> list[Instance]:
    """Every instance of a file; "-" is standard input.

    Args:
        format: Detected from the content unless given.
        jobs: The size of OR-Library instances, if the file's name does not give it.
        due_fraction: For `common-due-date`, the due date as a share of the total duration.
        encoding: Of a text file that is neither UTF-8 nor marked.
        list_options: For a job list (format "csv", which covers workbooks too):
            `columns`, such as {"due": "Termin"}; `sheet`; `day_first`; `decimal`, "." or ",";
            `start`, when work begins; `hours`, such as "Mon-Fri 08:00-16:00"; `holidays`;
            and `setups`, a file or sheet of changeover times.
    """
    try:
        for name in list_options:
            check_choice("option", name, (field.name for field in dataclasses.fields(ListSettings)))
        source = Source(path, encoding)
        format = format or ("orlib" if jobs is not None else _detect(source))
        check_choice("format", format, FORMATS)
        for name, value, owner in (
            ("jobs", jobs, "orlib"),
            ("due_fraction", due_fraction, "common-due-date"),
            *((name, value, "csv") for name, value in list_options.items()),
        ):
            if value is not None and format != owner:
                raise InputError(f"{name} applies to the {owner} format, and this is {format}")
        if format == "csv":
            with no_garbage_collection():
                return [read_list(source, ListSettings(**list_options))]
        if format == "orlib":
            return benchmarks.read_orlib(source.text, source.stem, jobs)
        if format == "common-due-date":
            return benchmarks.read_common_due_date(source.text, source.stem, due_fraction)
        return {
            "json": read_json,
            "sips": benchmarks.read_sips,
            "geiger": benchmarks.read_geiger,
            "cicirello": benchmarks.read_cicirello,
            "flow-shop": benchmarks.read_flow_shop,
        }[format](source.text, source.stem)
    except InputError as error:
        label = "standard input" if os.fspath(path) == STANDARD_INPUT else path
        raise InputError(f"{label}: {error}") from None


def _detect(source: Source) -> str:
    if is_workbook(source):
        return "csv"
    text = source.text
    if looks_like_json(source):
        return "json"
    if re.match(r"\s*Problem (Instance|Size):", text):
        return "cicirello"
    first = re.match(r"\s*(.*)", text)
    if source.suffix in (".csv", ".tsv") or not re.fullmatch(
        r"[-+\d.\s]+", first[1] if first else ""
    ):
        return "csv"
    lines = [line.split() for line in text.split("\n") if line.strip()]
    widths = [len(line) for line in lines]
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
