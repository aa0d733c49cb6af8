"""From files and lists of options to the tasks of a campaign."""

import glob
import itertools
import logging
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpu_sched.campaign.tasks import Task
from gpu_sched.choices import METHODS
from gpu_sched.errors import InputError, check_choice
from gpu_sched.formats import read_all
from gpu_sched.formats.references import optima_beside, read_references
from gpu_sched.formats.sequences import picked
from gpu_sched.formats.source import Source
from gpu_sched.limits import MOST_CAMPAIGN_RUNS
from gpu_sched.methods import method_named
from gpu_sched.options import Options

log = logging.getLogger("gpu_sched")


def read_description(path: str) -> dict[str, Any]:
    """A TOML file with the options of `bench`. Its paths are relative to itself."""
    try:
        given = tomllib.loads(Source(path, has_option=False).text)
        values = {key.replace("-", "_"): value for key, value in given.items()}
    except (InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {error}") from None
    folder, patterns = Path(path).parent, values.get("files", [])
    places = [
        str(folder / str(one)) for one in (patterns if isinstance(patterns, list) else [patterns])
    ]
    values["files"] = [file for place in places for file in sorted(glob.glob(place)) or [place]]
    for key in ("store", "reference"):
        if key in values and not (key == "reference" and str(values[key]) in METHODS):
            values[key] = str(folder / str(values[key]))
    return values


def _options_by_method(
    methods: Sequence[str], options: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """An option that only some of the methods take goes to those."""
    for name in methods:
        check_choice("method", name, METHODS)
    table, params = {name: method_named(name) for name in methods}, options.get("params") or {}
    known = {param for method in table.values() for param in method.params}
    if unknown := params.keys() - known:
        raise InputError(f"none of the methods has the parameter {min(unknown)}")
    optional = ["solver", "chains", "iterations"]
    if options.get("iterations") is not None and options.get("time_limit") is None:
        for name in (name for name, method in table.items() if "solver" in method.takes):
            raise InputError(f"method {name} has no iterations, so it needs a time limit")
    optional = [one for one in optional if any(one in method.takes for method in table.values())]
    chosen = {}
    for name, method in table.items():
        dropped = [one for one in optional if one not in method.takes] + ["device"] * (
            not method.uses_gpu
        )
        own = {key: value for key, value in options.items() if key not in dropped}
        own_params = {key: params[key] for key in params if key in method.params}
        chosen[name] = own | {"method": name, "params": own_params}
        for key in sorted(Options.from_keywords(options).stored().keys() & set(dropped)):
            log.info("%s does not apply to %s.", key, name)
        for key, value in own_params.items():
            method.params[key].checked(key, value)
    return chosen


def grid_tasks(
    files: Sequence[str],
    reading: Mapping[str, Any],
    axes: tuple[Sequence[str], Sequence[int], Sequence[int]],
    options: Mapping[str, Any],
    reference: str | None,
) -> list[Task]:
    """`axes` is the methods, seeds and thread counts. `reference` names a file or a method."""
    (methods, seeds, threads), tags = axes, {}
    if reference in METHODS and not os.path.exists(reference):
        methods, tags, reference = [*methods, reference], {"reference_method": reference}, None
    variants = [
        Options.from_keywords(own | {"seed": seed, "threads": count}).stored()
        for own in _options_by_method(methods, options).values()
        for seed, count in itertools.product(seeds, threads)
    ]
    reader = {key: value for key, value in reading.items() if key != "pick"}
    reader["objective"] = options.get("objective")
    sets = {file: read_all(file, **reader) for file in files}
    names = {file: [instance.name for instance in instances] for file, instances in sets.items()}
    values = (
        read_references(reference, [name for own in names.values() for name in own])
        if reference
        else {}
    )
    if not reference and not tags and not {"objective", "scenarios"} & variants[0].keys():
        for file in files:
            values |= optima_beside(file, names[file])
    chosen = [
        (file, one)
        for file, instances in sets.items()
        for one in picked(instances, reading.get("pick"))
    ]
    if reference and (unmatched := [one.name for _, one in chosen if one.name not in values]):
        log.warning(
            "Warning: %s has no value for %d instance(s), such as %s.",
            reference,
            len(unmatched),
            unmatched[0],
        )
    if len(chosen) * len(variants) > MOST_CAMPAIGN_RUNS:
        raise InputError(
            f"{len(chosen) * len(variants):,} runs: the limit is {MOST_CAMPAIGN_RUNS:,}"
        )
    return [
        Task(
            instance,
            variant,
            values.get(instance.name),
            tags
            | {"set": Path(file).stem if len(sets[file]) > 1 else Path(file).resolve().parent.name},
        )
        for file, instance in chosen
        for variant in variants
    ]
