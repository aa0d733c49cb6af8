"""Instances as JSON: an object with the keywords of `Instance`, a list of them, or one per line."""

import json
import math
import re
from typing import Any

import numpy as np

from gpu_sched.errors import InputError, check_choice, quoted
from gpu_sched.formats.source import Source
from gpu_sched.model.checks import number_array
from gpu_sched.model.instance import ARRAY_FIELDS, KEYWORDS, Instance


def looks_like_json(source: Source) -> bool:
    return source.suffix in (".json", ".jsonl") or bool(
        re.match(r'\s*(\{\s*["}]|\[\s*[{\]"])', source.text)
    )


def read_json(text: str, stem: str) -> list[Instance]:
    objects = [
        item
        for value in json_values(text)
        for item in (value if isinstance(value, list) else [value])
    ]
    if not objects:
        raise InputError("the file holds no instance")
    if len(objects) == 1:
        return [_instance(objects[0], stem)]
    instances = []
    for number, fields in enumerate(objects, 1):
        try:
            instances.append(_instance(fields, f"{stem}-{number}"))
        except InputError as error:
            raise InputError(f"instance {number}: {error}") from None
    return instances


def json_values(text: str) -> list[Any]:
    decoder, filled = json.JSONDecoder(object_pairs_hook=_without_repeats), re.compile(r"\S")
    values, position = [], 0
    while start := filled.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
        except InputError:
            raise
        except (ValueError, RecursionError):
            raise InputError("the JSON is nested too deeply, or has an endless number") from None
        values.append(value)
    return values


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {quoted(key)} appears twice")
        fields[key] = value
    return fields


def _instance(fields: Any, name: str) -> Instance:
    if not isinstance(fields, dict):
        raise InputError(f"expected an object with duration and due, not {quoted(fields)}")
    for key in fields:
        check_choice("key", key, KEYWORDS)
    if "duration" not in fields and "routes" not in fields:
        raise InputError("the key duration is missing, or routes in its place")
    keywords: dict[str, Any] = {"name": name} | fields
    return Instance(**keywords)


def to_json(instance: Instance) -> dict[str, Any]:
    arrays = {field: getattr(instance, field) for field in ARRAY_FIELDS}
    fields = {
        key: array.tolist() for key, array in arrays.items() if array is not None and array.size
    }
    if "deadline" in fields:
        fields["deadline"] = [None if math.isnan(time) else time for time in fields["deadline"]]
    if not instance.can_run.all():
        times = number_array("duration", np.nan_to_num(instance.duration))
        fields["duration"] = np.where(instance.can_run, times, None).tolist()  # type: ignore[call-overload]
    if instance.route_arrays():
        del fields["duration"]
        fields["routes"] = instance.routes
    if instance.cost_points is not None:
        fields["cost_points"] = [points.tolist() for points in instance.cost_points]
    return {
        "name": instance.name,
        "names": list(instance.names),
        **instance.machine_keywords(),
        **fields,
        **instance.floor_keywords,
    }
