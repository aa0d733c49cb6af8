"""Sequences as users write them, and choosing instances by number."""

import csv
import logging
import os
import re
from collections.abc import Sequence
from typing import TypeVar

from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.json_format import json_values, looks_like_json
from gpu_sched.formats.lists.layout.sheets import is_workbook
from gpu_sched.formats.lists.plans import plan_names
from gpu_sched.formats.source import Source
from gpu_sched.model.instance import Instance

log = logging.getLogger("gpu_sched")
Item = TypeVar("Item")


def picked(items: Sequence[Item], pick: str | None) -> list[Item]:
    """`pick` is like "1,5-9", counting from 1."""
    if pick is None:
        return list(items)
    chosen: list[Item] = []
    for part in pick.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part)
        if not match:
            raise InputError(f"--pick takes numbers and ranges such as 1,5-9, not {quoted(part)}")
        first, last = int(match[1]), int(match[2] or match[1])
        if not 1 <= first <= last <= len(items):
            raise InputError(f"--pick {part}: the file holds instances 1 to {len(items)}")
        chosen += items[first - 1 : last]
    return chosen


def sequence_from(text: str, instance: Instance) -> list[int]:
    """From job names with commas between, or from the plan file of that name."""
    if os.path.isfile(text) and text not in instance.names:
        try:
            return _checked(_plan_names(text, instance), instance, "the plan")
        except InputError as error:
            raise InputError(f"{text}: {error}") from None
    if re.fullmatch(r"[^,]*\.(csv|json|xlsx|ods|tsv|txt)", text) and text not in instance.names:
        raise InputError(f"{text}: no such file")
    return _checked(_split_names(text), instance, "the sequence")


def _checked(names: list[str], instance: Instance, where: str) -> list[int]:
    """A plan that was made before some orders were closed still gives the order of the others."""
    others = instance.origin.other_names if instance.origin else {}
    jobs = [job for name in names if (job := others.get(name, name)) is not None]
    if gone := len(names) - len(jobs):
        log.info("Passed over %d job(s) of %s, which the list leaves out.", gone, where)
    return list(instance.checked_sequence(jobs, where).tolist())


def _split_names(text: str) -> list[str]:
    try:
        rows = csv.reader(text.strip().splitlines(), skipinitialspace=True)
        return [name.strip() for row in rows for name in row]
    except csv.Error as error:
        raise InputError(f"the sequence cannot be read: {error}") from None


def _plan_names(path: str, instance: Instance) -> list[str]:
    source = Source(path)
    if is_workbook(source) or not looks_like_json(source):
        return plan_names(source, instance)
    plans = json_values(source.text)
    own = [
        plan for plan in plans if isinstance(plan, dict) and plan.get("instance") == instance.name
    ]
    if not own and len(plans) > 1:
        raise InputError(f"none of its plans is for {instance.name}")
    plan = (own or plans)[0]
    names = plan.get("sequence") if isinstance(plan, dict) else plan
    if not isinstance(names, list):
        raise InputError("a JSON plan needs a sequence of job names")
    return list(map(str, names))
