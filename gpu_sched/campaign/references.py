"""Giving each run of a campaign the reference value of its problem."""

import itertools
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gpu_sched.errors import InputError
from gpu_sched.formats.references import Reference, ReferenceFile, ReferencesBeside, problem_of
from gpu_sched.model.checks import finite_number
from gpu_sched.model.instance import Instance

Lookup = Callable[[int, Mapping[str, Any]], Reference | None]
"""From the position of an instance, and the options of a run."""


def _in_order(file: ReferenceFile, instances: Sequence[Instance]) -> list[Reference]:
    """Bare values are for all the instances of the files, or else for those that were taken."""
    places = [one.file for one in instances if one.file]
    counts = {place.path: place.instances for place in places}
    if len(places) == len(instances) and len(file.bare) == sum(counts.values()):
        firsts = dict(zip(counts, itertools.accumulate([0, *counts.values()]), strict=False))
        return [file.bare[firsts[place.path] + place.position] for place in places]
    if len(file.bare) != len(instances):
        raise InputError(
            f"{file.path}: it holds {len(file.bare)} bare values, "
            f"and this needs {sum(counts.values()) or len(instances)} values"
        )
    return file.bare


def _by_name(given: Any, instances: Sequence[Instance]) -> Lookup:
    digests: dict[str, str] = {}
    for one in instances:
        if digests.setdefault(one.name, one.digest) != one.digest:
            raise InputError(f"references go by name, but two instances are named {one.name!r}")

    def lookup(position: int, options: Mapping[str, Any]) -> Reference | None:
        name = instances[position].name
        if isinstance(given, ReferenceFile):
            return given.lookup(name, problem_of(options, instances[position]))
        if name not in given:
            return None
        return Reference(finite_number(f"the reference of {name}", given[name]), "given values", {})

    return lookup


def references_for(
    instances: Sequence[Instance], variants: Sequence[Mapping[str, Any]], given: Any
) -> list[list[Reference | None]]:
    """By instance and variant. `given` is a file or a dict by name; else files beside count."""
    beside = ReferencesBeside()
    lookup: Lookup = lambda position, options: beside.lookup(instances[position], options)  # noqa: E731
    if isinstance(given, str | os.PathLike) and (given := ReferenceFile(given)).bare:
        values = _in_order(given, instances)
        lookup = lambda position, options: values[position]  # noqa: E731
    elif isinstance(given, ReferenceFile | Mapping):
        lookup = _by_name(given, instances)
    elif given is not None:
        raise InputError("reference must be a file, a method, or a dict of values by name")
    problems = [tuple(problem_of(options).items()) for options in variants]
    table = []
    for position, instance in enumerate(instances):
        found = {problem: lookup(position, dict(problem)) for problem in dict.fromkeys(problems)}
        used = [id(one) for one in found.values() if one]
        if (isinstance(given, Mapping) and len(used) > 1) or len(set(used)) < len(used):
            raise InputError(
                f"the one reference of {instance.name} cannot be for {len(used)} problems: "
                "give its file a column for the option that varies"
            )
        table.append([found[problem] for problem in problems])
    lacking = [one.name for one, own in zip(instances, table, strict=True) if not all(own)]
    if given is not None and lacking:
        warnings.warn(
            f"{getattr(given, 'path', 'reference')} has no value for {len(lacking)} instance(s), "
            f"such as {lacking[0]}.",
            stacklevel=4,
        )
    return table
