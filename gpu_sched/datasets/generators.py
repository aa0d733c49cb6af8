"""The random instances of the papers. The same arguments always give the same instances."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpu_sched.datasets.shop_rules import ShopRules
from gpu_sched.errors import InputError, check_choice
from gpu_sched.limits import MOST_JOBS, MOST_JOBS_WITH_SETUPS, MOST_MACHINES
from gpu_sched.model.checks import finite_number, whole_number
from gpu_sched.model.instance import Instance
from gpu_sched.model.routes import check_route_sizes, routing_of

_FIFTHS = (0.2, 0.4, 0.6, 0.8, 1.0)
_ROUTE_CLASSES = {"tardiness": (0.4, 0.6, 0.8), "due_range": (0.6,)}
_USUAL_STAGES, _USUAL_MACHINES = (2, 3, 2), 5
_MOST_NUMBERS = 200_000_000


def _between(
    random: np.random.Generator, centre: float, half_width: float, size: int
) -> np.ndarray:
    low = math.ceil(round(centre - half_width, 6))
    high = max(low, math.floor(round(centre + half_width, 6)))
    return np.maximum(random.integers(low, high + 1, size), 0)


def _tardiness(
    random: np.random.Generator, size: int, tardiness: float, due_range: float
) -> dict[str, Any]:
    duration, weight = random.integers(1, 101, size), random.integers(1, 11, size)
    due = _between(random, duration.sum() * (1 - tardiness), duration.sum() * due_range / 2, size)
    return {"duration": duration, "weight": weight, "due": due}


def _flow_shop(
    random: np.random.Generator, size: int, tardiness: float, due_range: float, machines: int
) -> dict[str, Any]:
    duration, weight = random.integers(1, 100, (size, machines)), random.integers(1, 11, size)
    heads = duration.cumsum(axis=1) - duration
    tails = duration.sum(axis=1, keepdims=True) - duration - heads
    # Taillard's bound on the makespan.
    loads = heads.min(axis=0) + duration.sum(axis=0) + tails.min(axis=0)
    span = max(loads.max(), duration.sum(axis=1).max())
    due = _between(random, span * (1 - tardiness), span * due_range / 2, size)
    return {"duration": duration, "weight": weight, "due": due}


def _unrelated(
    random: np.random.Generator, size: int, tardiness: float, due_range: float, machines: int
) -> dict[str, Any]:
    duration, weight = random.integers(1, 100, (size, machines)), random.integers(1, 11, size)
    span = max(duration.min(axis=1).sum() / machines, duration.min(axis=1).max())
    due = _between(random, span * (1 - tardiness), span * due_range / 2, size)
    return {"duration": duration, "weight": weight, "due": due, "shop": "parallel"}


def _routed(
    random: np.random.Generator, fields: dict[str, Any], tardiness: float, due_range: float
) -> dict[str, Any]:
    """Due dates lie about a share of the mean machine's load, after the job's own work."""
    instance = Instance(**fields)
    assert instance.routing
    work, size = (
        instance.routing.job_totals(instance.routing.least(instance.routing.time)),
        len(instance),
    )
    span = work.sum() / instance.machines
    due = work + _between(random, span * (1 - tardiness), span * due_range / 2, size)
    return fields | {"weight": random.integers(1, 11, size), "due": due}


def _job_shop(
    random: np.random.Generator, size: int, machines: int, most_choices: int = 1, **classes: float
) -> dict[str, Any]:
    """As Taillard's, each job visits every machine. A choice adds the machines that follow it."""
    check_route_sizes(size, machines, size * machines, size * machines)
    usual = random.permuted(np.tile(np.arange(machines), (size, 1)), axis=1).ravel()
    choices = random.integers(1, min(most_choices, machines) + 1, len(usual))
    further = np.arange(choices.sum()) - (choices.cumsum() - choices).repeat(choices)
    machine, times = (
        (usual.repeat(choices) + further) % machines,
        random.integers(1, 100, len(further)),
    )
    routing = routing_of([machines] * size, choices, machine, times)
    return _routed(random, {"routes": routing, "machines": machines}, **classes)


def _hybrid_flow(
    random: np.random.Generator, size: int, stages: Sequence[int], **classes: float
) -> dict[str, Any]:
    check_route_sizes(size, len(stages), size * len(stages), size * sum(stages))
    fields = {"duration": random.integers(1, 100, (size, len(stages))), "stages": stages}
    return _routed(random, fields, **classes)


def _general_cost(random: np.random.Generator, size: int, tardiness: float) -> dict[str, Any]:
    duration, weight = np.rint(random.normal(100, 5, size)), random.integers(4, 16, size)
    due = _between(random, 100 * size * (1 - tardiness), math.sqrt(12 * size), size)  # variance 4n
    return {"duration": duration, "weight": weight, "due": due}


def _early_tardy(
    random: np.random.Generator, size: int, tardiness: float, due_range: float, setup_share: float
) -> dict[str, Any]:
    duration = random.integers(50, 101, size)
    due = _between(random, duration.sum() * (1 - tardiness), duration.sum() * due_range / 2, size)
    setup = random.integers(0, 41, (size + 1, size)) * (
        random.permutation(size) < round(setup_share * size)
    )
    np.fill_diagonal(setup, 0)
    return {"duration": duration, "due": due, "setup": setup[:-1], "initial_setup": setup[-1]}


class Generator(NamedTuple):
    make: Callable[..., dict[str, Any]]
    classes: dict[str, tuple[float, ...]]
    """Each parameter, and the values that the paper gives it."""
    per_class: int


GENERATORS = {
    "tardiness": Generator(_tardiness, {"tardiness": _FIFTHS, "due_range": _FIFTHS}, 5),
    "flow-shop": Generator(
        _flow_shop, {"tardiness": (0.2, 0.4, 0.6), "due_range": (0.2, 0.6, 1.0)}, 10
    ),
    "general-cost": Generator(_general_cost, {"tardiness": _FIFTHS[:4]}, 10),
    "early-tardy-setups": Generator(
        _early_tardy,
        {"tardiness": (0, *_FIFTHS), "due_range": (0, *_FIFTHS), "setup_share": (0.5,)},
        20,
    ),
    "unrelated": Generator(
        _unrelated, {"tardiness": (0.2, 0.4, 0.6), "due_range": (0.2, 0.6, 1.0)}, 10
    ),
    "job-shop": Generator(_job_shop, _ROUTE_CLASSES, 5),
    "fjs": Generator(functools.partial(_job_shop, most_choices=3), _ROUTE_CLASSES, 5),
    "hybrid-flow": Generator(_hybrid_flow, _ROUTE_CLASSES, 5),
}


def generate(
    kind: str,
    jobs: int,
    count: int | None = None,
    seed: int = 0,
    *,
    machines: int | None = None,
    shop: str | None = None,
    rules: ShopRules | None = None,
    stages: Sequence[int] = (),
    **classes: Sequence[float],
) -> Iterator[tuple[Instance, dict[str, float]]]:
    """`count` instances of each class, with the class. What is not given is as in the paper."""
    check_choice("generator", kind, GENERATORS)
    kind = "unrelated" if (kind, shop) == ("flow-shop", "parallel") else kind
    generator, setups = GENERATORS[kind], kind == "early-tardy-setups"
    rules, (width, has_rows) = rules or ShopRules(), _shop(kind, machines, shop, stages)
    own: dict[str, Any] = {"machines": width} if has_rows else {}
    own = {"stages": stages or _USUAL_STAGES} if kind == "hybrid-flow" else own
    if setups and rules.has_setups:
        raise InputError(f"the {kind} generator has setups of its own")
    has_matrix = setups or (rules.has_setups and not rules.families)
    whole_number("jobs", jobs, 1, MOST_JOBS_WITH_SETUPS if has_matrix else MOST_JOBS)
    count = whole_number("count", generator.per_class if count is None else count, 1, 100_000)
    whole_number("seed", seed, 0)
    for name, values in classes.items():
        if values and name not in generator.classes:
            raise InputError(f"the {kind} generator has no {name}")
        for value in values:
            finite_number(name, value, 0, 1 if name == "setup_share" else 2)
    axes = {name: classes.get(name) or values for name, values in generator.classes.items()}
    per_job = jobs if setups else max(4, width * has_rows)
    numbers = jobs * per_job + rules.setup_count(jobs, width)
    if math.prod(map(len, axes.values())) * count * numbers > _MOST_NUMBERS:
        raise InputError(
            f"that is more than {_MOST_NUMBERS:,} numbers: lower --count, or choose classes"
        )
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, map(float, values), strict=True))
        label = "-".join(f"{letter}{value:g}" for letter, value in zip("TRS", values, strict=False))
        for index in range(1, count + 1):
            stream = [
                seed,
                list(GENERATORS).index(kind),
                jobs,
                index,
                *(round(value * 10**6) for value in values),
            ]
            random, size = np.random.default_rng(stream), f"{jobs}x{machines}" if machines else jobs
            fields = generator.make(random, jobs, **chosen, **own)
            if width > 1 and not has_rows:  # as in the published sets for identical machines
                fields |= {"machines": width, "due": fields["due"] // width}
            name = f"{kind}-{size}-{label}{rules.label}-{index}"
            yield rules.added_to(Instance(**fields, name=name), random), chosen


def _shop(
    kind: str, machines: int | None, shop: str | None, stages: Sequence[int]
) -> tuple[int, bool]:
    """How many machines, and whether a job has a duration on each."""
    if stages and kind != "hybrid-flow":
        raise InputError(f"the {kind} generator has no stages")
    if shop and kind in ("job-shop", "fjs", "hybrid-flow"):
        raise InputError(f"the {kind} generator makes no {shop} shops")
    if kind == "hybrid-flow":
        if machines is not None:
            raise InputError(
                "for hybrid-flow, give the machines of each stage, as in --stages 2,3,2"
            )
        counts = (whole_number("stages", one, 1, MOST_MACHINES) for one in stages or _USUAL_STAGES)
        return sum(counts), True
    if kind in ("job-shop", "fjs"):
        machines = _USUAL_MACHINES if machines is None else machines
        return whole_number("machines", machines, 1, MOST_MACHINES), True
    has_rows = kind in ("flow-shop", "unrelated")
    if shop == "flow" and kind != "flow-shop":
        raise InputError(f"the {kind} generator makes no flow shops")
    least = 2 if has_rows or shop else 1
    count = least if machines is None else machines
    return whole_number("machines", count, least, MOST_MACHINES), has_rows
