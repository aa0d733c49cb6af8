"""Reading instances from files."""

import os
import re
from typing import Any

from gpu_sched.choices import FORMATS
from gpu_sched.errors import InputError, check_choice
from gpu_sched.formats import benchmarks
from gpu_sched.formats.json_format import read_json
from gpu_sched.formats.source import STANDARD_INPUT, Source
from gpu_sched.formats.table import read_table
from gpu_sched.model.instance import Instance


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
) -> list[Instance]:
    """Every instance of a file; "-" is standard input.

    Args:
        format: Detected from the content unless given.
        jobs: The size of OR-Library instances, if the file's name does not give it.
        due_fraction: For `common-due-date`, the due date as a share of the total duration.
        encoding: Of a text file that is neither UTF-8 nor marked.
    """
    try:
        source = Source(path, encoding)
        format = format or ("orlib" if jobs is not None else _detect(source))
        check_choice("format", format, FORMATS)
        for name, value, owner in (
            ("jobs", jobs, "orlib"),
            ("due_fraction", due_fraction, "common-due-date"),
        ):
            if value is not None and format != owner:
                raise InputError(f"{name} applies to the {owner} format, and this is {format}")
        if format == "orlib":
            return benchmarks.read_orlib(source.text, source.stem, jobs)
        if format == "common-due-date":
            return benchmarks.read_common_due_date(source.text, source.stem, due_fraction)
        return {
            "csv": read_table,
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
    text = source.text
    if source.suffix in (".json", ".jsonl") or re.match(r"\s*(\{|\[\s*[{\]])", text):
        return "json"
    if re.match(r"\s*Problem (Instance|Size):", text):
        return "cicirello"
    lines = [line.split() for line in text.split("\n") if line.strip()]
    if source.suffix in (".csv", ".tsv") or not all(
        re.fullmatch(r"[-+]?[\d.]+", word) for word in lines[0]
    ):
        return "csv"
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
