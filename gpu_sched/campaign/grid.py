"""From instances and lists of options to the tasks of a campaign."""

import itertools
import json
import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gpu_sched.campaign.references import references_for
from gpu_sched.campaign.tasks import Task
from gpu_sched.choices import METHODS
from gpu_sched.errors import InputError, quoted
from gpu_sched.formats.references import Reference
from gpu_sched.limits import MOST_CAMPAIGN_RUNS
from gpu_sched.methods import Method, method_named
from gpu_sched.model.instance import Instance
from gpu_sched.options import Options, check_method
from gpu_sched.runs.table import checked_tags, code_tag
from gpu_sched.support.user_code import Function, imported, is_address, name_of, packed

log = logging.getLogger("gpu_sched")
_ONLY_FOR_SOME = ("solver", "chains", "iterations")


class _Variant(NamedTuple):
    """What is run on each instance."""

    options: dict[str, Any]
    tags: dict[str, Any]
    functions: bytes


def _values(name: str, given: Any) -> Sequence[Any]:
    """A list sweeps, unless it is what the setting takes."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if name == "start_from" or not isinstance(given, list | range):
        return [given]
    if name == "without" and all(isinstance(one, str) for one in given):
        return [given]
    if not given:
        raise InputError(f"the list of values for {name} is empty")
    return given


def _combinations(settings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    lists = [_values(name, given) for name, given in settings.items()]
    _check_count(math.prod(map(len, lists)))
    return (dict(zip(settings, values, strict=True)) for values in itertools.product(*lists))


def _check_count(count: int) -> None:
    if count > MOST_CAMPAIGN_RUNS:
        raise InputError(f"{count:,} runs: the limit is {MOST_CAMPAIGN_RUNS:,}")


def _by_name(methods: Sequence[str | Function]) -> dict[str, str | Function]:
    named: dict[str, str | Function] = {}
    for method in methods:
        check_method(method)
        if named.setdefault(name_of(method), method) != method:
            raise InputError(
                f"two methods are named {name_of(method)}: give each a __name__ of its own"
            )
    if not named:
        raise InputError("a campaign needs at least one method")
    return {name: imported(name) if is_address(own) else own for name, own in named.items()}


def _params_of(name: str, method: Method, solver: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """By the names as given. One like METHOD.NAME is only for that method."""
    owners = {key: key.rpartition(".") for key in sorted(params, key=lambda key: "." in key)}
    return {
        key: own
        for key, (owner, _, own) in owners.items()
        if owner in ("", name, name.rpartition(":")[2]) and method.has_param(own, solver)
    }


def _variants(
    methods: Mapping[str, str | Function], options: Mapping[str, Any], to_other_hosts: bool
) -> Iterator[_Variant]:
    """An option or a parameter that only some of the methods take goes to those."""
    params, used = options.get("params") or {}, set[str]()
    if not isinstance(params, Mapping):
        raise InputError(f"params must be a dict, not {quoted(params)}")
    taken = {option for name in methods for option in method_named(name).takes}
    for name, function in methods.items():
        sent: dict[Any, tuple[dict[str, Any], bytes]] = {}
        for given in _combinations({key: own for key, own in options.items() if key != "params"}):
            method = method_named(name, given.get("device", "auto"))
            is_untimed = given.get("iterations") is not None and given.get("time_limit") is None
            if is_untimed and "solver" in method.takes:
                raise InputError(f"method {name} has no iterations, so it needs a time limit")
            dropped = {one for one in _ONLY_FOR_SOME if one in taken and one not in method.takes}
            dropped |= set() if method.uses_gpu else {"device"}
            for key in sorted(Options.from_keywords(given).stored().keys() & dropped):
                if key != "device" or given[key] != "cpu":
                    log.info("%s does not apply to %s.", key, name)
            if (objective := given.get("objective")) not in sent:
                roles = {"method": function, "objective": objective}
                own = {role: one for role, one in roles.items() if callable(one)}
                sent[objective] = code_tag(own), packed(own, to_other_hosts) if own else b""
            given = {key: value for key, value in given.items() if key not in dropped}
            names = _params_of(name, method, given.get("solver", "auto"), params)
            used.update(names)
            for chosen in _combinations({own: params[key] for key, own in names.items()}):
                variant = Options.from_keywords(given | {"method": function, "params": chosen})
                method.checked_param_values(variant)
                yield _Variant(
                    variant.stored() | {"method": name} if callable(function) else variant.stored(),
                    *sent[objective],
                )
    if unknown := params.keys() - used:
        raise InputError(f"none of the methods has the parameter {min(unknown)}")


def grid_tasks(
    instances: Sequence[Instance],
    methods: Sequence[str | Function],
    options: Mapping[str, Any],
    reference: Any = None,
    tags: Mapping[str, Any] | None = None,
    to_other_hosts: bool = False,
) -> list[Task]:
    """Every method with every combination of the options' lists, as `bench` takes them."""
    labels, tags = {}, checked_tags(tags)
    is_named = isinstance(reference, str) and not os.path.exists(reference)
    names = list(map(name_of, methods))
    if callable(reference) or (
        is_named and (reference in (*METHODS, *names) or is_address(reference))
    ):
        methods = methods if reference in names else [*methods, reference]
        labels = {"reference_method": name_of(reference)}
    aims_at_reference = isinstance(options.get("target"), str) and options["target"] == "reference"
    options = {**options, "target": None} if aims_at_reference else options
    variants = {}
    for variant in _variants(_by_name(methods), options, to_other_hosts):
        try:
            variants[json.dumps([variant.options, variant.tags], sort_keys=True)] = variant
        except TypeError as error:
            raise InputError(f"a store holds only params that JSON can: {error}") from None
        _check_count(len(variants) * len(instances))
    asked = [variant.options for variant in variants.values()]
    references: list[list[Reference | None]] = [[None] * len(asked)] * len(instances)
    if not labels:
        references = references_for(instances, asked, reference)
    tasks = []
    for instance, own in zip(instances, references, strict=True):
        if aims_at_reference and not all(own):
            raise InputError(f"the target is the reference, but {instance.name} has no such value")
        in_set = labels | ({"set": instance.file.set_name} if instance.file else {})
        for (chosen, code, functions), found in zip(variants.values(), own, strict=True):
            if found and aims_at_reference:
                chosen = chosen | {"target": found.value}
            described = in_set | ({"reference_kind": found.kind} if found else {})
            value = found.value if found else None
            tasks.append(Task(instance, chosen, value, described, tags | code, functions))
    return tasks
