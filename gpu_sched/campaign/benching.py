"""A whole campaign in one call."""

import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import pandas as pd

from gpu_sched.campaign.grid import grid_tasks
from gpu_sched.campaign.running import run_campaign
from gpu_sched.campaign.tasks import Task
from gpu_sched.errors import InputError, quoted
from gpu_sched.formats import read_all
from gpu_sched.model.instance import Instance
from gpu_sched.runs.frame import load_runs
from gpu_sched.runs.measures import without_superseded
from gpu_sched.runs.store import Store
from gpu_sched.support.user_code import Function

Path = str | os.PathLike[str]


def bench(
    instances: Instance | Path | Iterable[Instance | Path],
    methods: str | Function | Iterable[str | Function] = "auto",
    seeds: int | Iterable[int] = 0,
    *,
    store: Path | None = None,
    reference: Path | Function | Mapping[str, float] | None = None,
    tags: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run each method with each seed on each instance, in processes that never share a core.

    Args:
        instances: Instances, or files of them.
        methods: Names, or your own functions of a `Run`.
        seeds: One or several.
        store: A folder that keeps the runs. Those that it already has are not run again.
        reference: A file of values, a dict of them by instance name, or a method. By default,
            values beside the instances' files count, if they are for the very problem.
        tags: Labels to select and group the runs by. Other tags make other runs.
        scheduler: The address of a Dask scheduler, to run on its workers.
        options: Those of `solve`, with one thread by default. A list, here or in `params`, gives
            a run for each of its values. `target="reference"` stops each run at its reference.

    Returns:
        The campaign's runs, as `load_runs` gives them. Any that failed also cause a warning.
    """
    if "on_progress" in options or {"method", "seed"} & options.keys():
        raise InputError("bench takes methods and seeds in the plural, and no on_progress")
    options = {"threads": 1, "seed": seeds if isinstance(seeds, range) else _listed(seeds)} | {
        name: value for name, value in options.items() if value is not None
    }
    found = [one for given in _listed(instances) for one in _read(given, options.get("objective"))]
    if not found:
        raise InputError("a campaign needs at least one instance")
    tasks = grid_tasks(found, _listed(methods), options, reference, tags, bool(scheduler))
    with ExitStack() as stack:
        folder = store or stack.enter_context(tempfile.TemporaryDirectory())
        if failures := run_campaign(tasks, Store(folder), scheduler).failures:
            warnings.warn(f"{len(failures):,} run(s) failed. {failures[0].failure}", stacklevel=2)
        return runs_of(tasks, folder)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _read(given: Any, objective: Any) -> list[Instance]:
    if isinstance(given, str | os.PathLike):
        return read_all(given, objective=objective if isinstance(objective, str) else None)
    if not isinstance(given, Instance):
        raise InputError(f"{quoted(given)} is neither an Instance nor the name of a file")
    return [given]


def runs_of(tasks: Sequence[Task], store: Path) -> pd.DataFrame:
    """In the tasks' order, and with their references, which a stored run may have lacked."""
    asked, runs = {task.key: task for task in tasks}, load_runs(store)
    runs = without_superseded(runs[runs.key.isin(asked)]).drop_duplicates("key")
    turns = {key: turn for turn, key in enumerate(asked)}
    runs = runs.sort_values("key", key=lambda keys: keys.map(turns), ignore_index=True)
    own = [asked[key] for key in runs.key]
    return runs.assign(
        reference=pd.Series([task.reference for task in own], dtype=float),
        tags=pd.Series([{**task.tags, **task.key_tags} for task in own], dtype=object),
    )
