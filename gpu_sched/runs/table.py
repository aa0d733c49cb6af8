"""Runs in columns, as a file holds them."""

import hashlib
import json
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options
from gpu_sched.result import Result
from gpu_sched.support.user_code import Function, fingerprint
from gpu_sched.support.versions import versions

TEXT_COLUMNS = (
    "id", "key", "instance", "digest", "objective", "idle", "method", "device", "solver", "status",
)  # fmt: skip
INTEGER_COLUMNS = (
    "jobs", "machines", "seed", "threads", "chains", "iterations", "moves", "whole_cost",
)  # fmt: skip
FLOAT_COLUMNS = (
    "cost", "bound", "reference", "seconds", "seconds_to_best", "compile_seconds", "created",
    "cpu_seconds",
)  # fmt: skip
LISTS = {
    "sequence": np.int32,
    "history": np.float64,
    "job_cost": np.float64,
    "machine_start": np.float64,
    "machine_finish": np.float64,
    "about": np.uint8,
    "assignment": np.int32,
    "machine": np.int16,
    "setup_start": np.float64,
    "rank": np.int32,
    "scenario_cost": np.float64,
    "scenario_reference": np.float64,
}
LATER = (
    "cpu_seconds", "assignment", "machine", "setup_start", "rank", "scenario_cost",
    "scenario_reference",
)  # fmt: skip
"""Columns and lists that older files lack."""
_ABOUT = ("options", "versions", "error", "tags", "device_name", "details", "notes", "settings")
_OWN_TAGS = ("stability", "code", "cost_code", "reference_kind", "reference_method")
_FLOAT_OPTIONS = ("time_limit", "due_cv", "duration_cv", "setup_weight")
NOT_WHOLE = np.iinfo(np.int64).min
"""In `whole_cost`, which keeps the digits of an integer cost that a float would lose."""


def run_key(
    instance: Instance,
    options: Mapping[str, Any],
    tags: Mapping[str, Any],
    key_tags: Mapping[str, Any],
) -> str:
    """Equal for runs that were asked to do the same thing."""
    asked = {
        name: float(value) if name in _FLOAT_OPTIONS else value for name, value in options.items()
    }
    parts = [instance.digest, asked, tags.get("stability"), *[key_tags] * bool(key_tags)]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def checked_tags(tags: Mapping[str, Any] | None) -> dict[str, Any]:
    """A user's. Each becomes a column, so none may have a column's name."""
    if not isinstance(tags or {}, Mapping):
        raise InputError(f"tags must be a dict, not {quoted(tags)}")
    options = (one.name for one in fields(Options))
    columns = (*TEXT_COLUMNS, *INTEGER_COLUMNS, *FLOAT_COLUMNS, *LISTS, *_ABOUT, *options)
    for name, value in (tags or {}).items():
        if not name or not isinstance(name, str) or name in (*columns, *_OWN_TAGS):
            raise InputError(f"a tag cannot be named {quoted(name)}: choose another name")
        if not isinstance(value, str | int | float):
            raise InputError(f"the tag {name} must be a text or a number, not {quoted(value)}")
    return dict(tags or {})


def code_tag(functions: Mapping[str, Function]) -> dict[str, str]:
    """So that the runs of a user's function are not taken for those of its next version."""
    names = {"method": "code", "objective": "cost_code"}
    return {names[option]: fingerprint(function) for option, function in functions.items()}


@dataclass(frozen=True)
class Record:
    """A run to store. One that failed has an `error` and no result."""

    instance: Instance
    options: Mapping[str, Any]
    result: Result | None
    error: str = ""
    reference: float | None = None
    tags: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=versions)
    key_tags: Mapping[str, Any] = field(default_factory=dict)
    """Tags that tell runs apart."""
    scenarios: Mapping[str, Any] = field(default_factory=dict)
    """Of a stability analysis: `scenario_cost`, and perhaps `scenario_reference`."""

    @property
    def key(self) -> str:
        return run_key(self.instance, self.options, self.tags, self.key_tags)

    @property
    def failure(self) -> str:
        return f"{self.options.get('method', 'auto')} on {self.instance.name}: {self.error}"

    def scalars(self) -> dict[str, Any]:
        values = {"objective": "tardiness", "idle": "none", "method": "auto", "status": "failed"}
        values |= {**self.options, **(vars(self.result) if self.result else {})}
        cost = values.get("cost")
        return values | {
            "id": uuid.uuid4().hex,
            "key": self.key,
            "instance": self.instance.name,
            "digest": self.instance.digest,
            "jobs": len(self.instance),
            "machines": self.instance.machines,
            "whole_cost": cost if isinstance(cost, int) else NOT_WHOLE,
            "reference": self.reference,
            "created": time.time(),
        }

    def lists(self) -> dict[str, np.ndarray]:
        result, values = self.result, dict(self.scenarios)
        about = {
            "options": self.options,
            "versions": self.versions,
            "error": self.error,
            "tags": {**self.tags, **self.key_tags},
        }
        if result:
            about |= {
                "device_name": result.device_name,
                "details": result.details,
                "notes": result.notes,
                "settings": result.settings,
            }
            values |= {"sequence": result.sequence, "history": result.history}
        if result and (schedule := result.schedule):
            values |= {name: own for name, own in vars(schedule).items() if own is not None}
            values |= schedule.all_steps._asdict()
        values["about"] = np.frombuffer(json.dumps(about).encode(), np.uint8)
        return {name: np.array(values.get(name, []), kind).ravel() for name, kind in LISTS.items()}


@dataclass(frozen=True)
class Table:
    columns: dict[str, np.ndarray]
    lists: dict[str, list[np.ndarray]]
    """For each name, a flat array per run."""

    def __len__(self) -> int:
        return len(self.columns["id"])

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Table":
        rows = [record.scalars() for record in records]
        lists = [record.lists() for record in records]
        columns = {
            name: np.array([(row.get(name) or "").encode(errors="replace") for row in rows], "S")
            for name in TEXT_COLUMNS
        }
        columns |= {
            name: np.array([row.get(name) or 0 for row in rows], np.int64)
            for name in INTEGER_COLUMNS
        }
        columns |= {
            name: np.array([row.get(name) for row in rows], float) for name in FLOAT_COLUMNS
        }
        return cls(columns, {name: [own[name] for own in lists] for name in LISTS})

    @classmethod
    def joined(cls, tables: Iterable["Table"]) -> "Table":
        """Oldest first. A run that an unfinished merge left in two files appears once."""
        parts = [cls.of([]), *tables]
        columns = {
            name: np.concatenate([part.columns[name] for part in parts])
            for name in parts[0].columns
        }
        lists = {name: [row for part in parts for row in part.lists[name]] for name in LISTS}
        kept = np.unique(columns["id"], return_index=True)[1]
        kept = kept[np.argsort(columns["created"][kept], kind="stable")]
        rows = kept.tolist()
        return cls(
            {name: column[kept] for name, column in columns.items()},
            {name: [values[row] for row in rows] for name, values in lists.items()},
        )
