"""Reference values from files, and which problems they belong to."""

import csv
import logging
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gpu_sched.choices import IDLE, OBJECTIVES
from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.formats.benchmarks import Numbers, jobs_in_name
from gpu_sched.formats.source import Source
from gpu_sched.model.instance import Instance

log = logging.getLogger("gpu_sched")
USUAL_PROBLEM: dict[str, Any] = {
    "objective": "tardiness", "idle": "none", "due_cv": 0, "setup_weight": 0, "scenarios": 0,
    "duration_cv": 0,
}  # fmt: skip
"""The options that make a problem of an instance, each with its default."""


class Reference(NamedTuple):
    value: float
    kind: str
    """As tables name it."""
    problem: Mapping[str, Any]
    """What its file says of the problem: some of those options, `machines`, `due_factor`."""

    def suits(self, problem: Mapping[str, Any]) -> bool:
        return all(problem[name] == value for name, value in self.problem.items())


def problem_of(options: Mapping[str, Any], instance: Instance | None = None) -> dict[str, Any]:
    own = {name: options.get(name) or usual for name, usual in USUAL_PROBLEM.items()}
    if instance is None:
        return own
    return own | {
        "machines": instance.machines,
        "due_factor": instance.file and instance.file.due_factor,
    }


class ReferenceFile:
    """A CSV with the columns instance and value, or bare numbers in the order of the instances."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self.bare = Path(path), list[Reference]()
        self.by_name: dict[str, list[Reference]] = {}
        try:
            text = Source(path, has_option=False).text
            self._read_table(text) if "," in text else self._read_numbers(Numbers(text))
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}: {error}") from None

    def _kind(self, is_optimal: bool | None) -> str:
        what = {None: "values", True: "optima", False: "best known values"}[is_optimal]
        return f"{what} in {self.path.name}"

    def _read_numbers(self, numbers: Numbers) -> None:
        kind = self._kind(self.path.name.startswith(("wtopt", "wtbest100b")) or None)
        values = numbers.take(len(numbers), "the references", True).tolist()
        self.bare = [Reference(value, kind, {}) for value in values]

    def _read_table(self, text: str) -> None:
        header, *rows = csv.reader(text.strip().split("\n"))
        header = ["_".join(cell.lower().replace("-", " ").split()) for cell in header]
        if not {"instance", "value"} <= set(header):
            raise InputError("a table of references needs the columns instance and value")
        for number, cells in enumerate(rows, 2):
            row = dict(zip(header, map(str.strip, cells), strict=False))
            try:
                if any(row.values()):
                    self._add(row)
            except InputError as error:
                raise InputError(f"row {number}: {error}") from None

    def _add(self, row: dict[str, str]) -> None:
        problem: dict[str, Any] = {}
        for name in (name for name in (*USUAL_PROBLEM, "machines", "due_factor") if row.get(name)):
            if choices := {"objective": OBJECTIVES, "idle": IDLE}.get(name):
                check_choice(name, row[name], choices)
            problem[name] = row[name] if choices else _number(name, row[name])
        proof = row.get("optimal", row.get("proven"))
        kind = self._kind(None if proof is None else proof.lower() in ("1", "true", "yes"))
        found = Reference(_number("value", row.get("value", "")), kind, problem)
        others = self.by_name.setdefault(row.get("instance", ""), [])
        if any(one.problem == problem and one.value != found.value for one in others):
            raise InputError(f"{quoted(row.get('instance', ''))} already has another value")
        others.append(found)

    def lookup(self, name: str, problem: Mapping[str, Any]) -> Reference | None:
        """Of the rows that suit the problem, the one that says most about it."""
        suiting = (one for one in self.by_name.get(name, ()) if one.suits(problem))
        return max(suiting, key=lambda one: len(one.problem), default=None)


def _number(name: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise InputError(f"the {name} {quoted(text)} is not a number")


def _usual_goal(instance: Instance, found: Reference) -> dict[str, str]:
    """What a set's values are for, if nothing says so."""
    if instance.cost_points is not None:
        return {"objective": "piecewise"}
    if instance.file and instance.file.due_factor is not None:
        return {} if "due_factor" in found.problem else {"objective": "makespan"}
    if instance.due is None:  # no makespan is that long, short of setups
        work = instance.times.max(axis=1).sum() if instance.is_parallel else instance.times.sum()
        return {"objective": "completion" if found.value > work else "makespan"}
    if instance.file and instance.file.format == "common-due-date":
        return {"objective": "earliness-tardiness", "idle": "start"}
    return {"objective": "earliness-tardiness"} if (instance.early_weight != 1).any() else {}


class ReferencesBeside:
    """Those in the folders of instances' files. Nobody asked for them, so they must fit exactly."""

    def __init__(self) -> None:
        self._files: dict[Path, ReferenceFile | None] = {}

    def _file(self, path: Path) -> ReferenceFile | None:
        if path not in self._files:
            self._files[path] = ReferenceFile(path) if path.is_file() else None
        return self._files[path]

    def lookup(self, instance: Instance, options: Mapping[str, Any]) -> Reference | None:
        if (place := instance.file) is None:
            return None
        problem, size = problem_of(options, instance), jobs_in_name(place.path.stem)
        objective, idle = problem["objective"], problem["idle"]
        said_by_name: dict[str, dict[str, str]] = {
            f"reference-{objective}.csv": {"objective": objective},
            f"reference-idle-{idle}.csv": {"idle": idle},
            "reference.csv": {},
        }
        if place.path.stem == f"wt{size}" and size == len(instance):  # as OR-Library has them
            said_by_name |= {f"wtopt{size}.txt": {}, f"wtbest{size}b.txt": {}}
        passed_over = None
        for name, said in said_by_name.items():
            if not (file := self._file(place.path.with_name(name))):
                continue
            found = file.lookup(instance.name, problem)
            if found := file.bare[place.position] if len(file.bare) == place.instances else found:
                whole = USUAL_PROBLEM | _usual_goal(instance, found) | said | {**found.problem}
                if place.is_as_filed and found._replace(problem=whole).suits(problem):
                    return found
                passed_over = name, f"{whole['objective']}, idle {whole['idle']}"
        if passed_over:
            log.info(
                "%s is not used: it is taken to be for %s, on the instances as their files have "
                "them. If it is for this problem, name it with --reference.", *passed_over,
            )  # fmt: skip
        return None
