"""What each improver, bound and size threshold of the engine is worth, at equal time.

python benchmarks/ablation.py [--log runs.jsonl] [NAME ...]

Every case is solved with and without the part, on one thread, for five seeds. A seed draws both the
instance and the search. A threshold is "without" when the instance gets the ways of its other side.
Runs that are in the log are not repeated.
"""

import dataclasses
import json
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import parallel
from families import family
from shop_rules import along_short_setups

import gpu_sched as gs
from gpu_sched.methods.components import component_names
from gpu_sched.search.settings import THRESHOLDS, Thresholds

SEEDS, MACHINES = range(5), 10


class Case(NamedTuple):
    family: str
    """Of families.py; of parallel.py after "parallel:"; "tight:" adds deadlines that few keep."""
    jobs: int
    seconds: float = 1
    objective: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.family, self.objective, f"{self.jobs:,}"]))


def on_both_sides(name: str, below: int, above: int, seconds: float = 1) -> list[Case]:
    return [Case(name, below, seconds), Case(name, above, seconds)]


FAMILIES = Case("families", 3000)
TIGHT = [Case("tight:setups", 135), Case("tight:flow-shop-5", 135)]
PRECEDENCE = [Case("precedence", 700), Case("parallel:precedence", 3000, 2)]
UNRELATED = [Case("parallel:unrelated", 3000, 3), Case("parallel:groups", 3000, 3)]
FLOW_SHOPS = [Case("flow-shop-5", 30), Case("flow-shop-20", 70), Case("flow-shop-5", 135)]
FLOW_LATENESS = Case("flow-shop-5", 135, 0.5, "max-lateness")
CASES = {
    "batching": [FAMILIES, Case("lateness-families", 3000), Case("parallel:families", 3000, 2)],
    "backward-repair": [TIGHT[0], Case("deadlines", 7000), Case("parallel:deadlines", 3000)],
    "plain-plans": TIGHT,
    "beam-repair": [Case("tight:setups", 200, 0.3)],
    "lateness-as-sum": [
        FLOW_LATENESS, Case("lateness-setups", 135), Case("lateness-families", 700),
        Case("lateness-setups", 700), Case("flow-shop-20", 300, 1, "max-lateness"),
    ],
    "lagrangian-orders": [Case("tardiness", 7000), Case("release", 700), UNRELATED[0]],
    "lagrangian-batches": [FAMILIES, Case("families", 30_000, 2)],
    "beam-search": [Case("flow-shop-5", 135), Case("setups", 700)],
    "bundling": PRECEDENCE,
    "list-scheduling": [
        Case("parallel:makespan-unrelated", 3000), Case("parallel:makespan-precedence", 3000),
    ],
    "machine-multipliers": UNRELATED,
    "rolling-horizon": [*UNRELATED, Case("parallel:releases", 3000, 3)],
    "decomposition": [Case("parallel:dedicated", 300)],
    "priced-dispatch": [Case("job-shop-tardiness", 300, 2)],
    "classic-rules": [Case("tardiness", 7000, 0.5, "completion")],
    "lawler-moore": [Case("late-jobs", 700, 0.5)],
    "preemptive": [FLOW_LATENESS],
    "two-machines": [Case("makespan-20", 70, 0.3), Case("flow-shop-5", 30, 0.3, "makespan")],
    "setup-assignment": [Case("setups", 135, 0.3, "makespan"), Case("setups", 30, 0.3, "makespan")],
    "workload": [Case("parallel:makespan-unrelated", 135, 0.3)],
    "energetic": [Case("parallel:max-lateness", 3000)],
    "capacity": [Case("tardiness", 7000), Case("flow-shop-5", 135)],
    "each-machine": FLOW_SHOPS,
    "precedence-multipliers": [*PRECEDENCE, Case("precedence", 300, 3)],
    "finer-buckets": [Case("tardiness", 700), Case("flow-shop-5", 135), Case("release", 300, 3)],
    "machine-paths": [Case("parallel:identical", 70), Case("parallel:unrelated", 135)],
    "branch-and-bound": [Case("flow-shop-5", 14, 0.5)],
    "path-relaxation": [Case("setups-release", 18), Case("families", 18)],
    "time-indexed": [Case("tardiness", 135), Case("setups", 30)],
    "many_kicks": on_both_sides("tardiness", 180, 360, 0.3),
    "fixed_temperature": on_both_sides("setups", 110, 210),
    "focused_descent": [*on_both_sides("flow-shop-5", 70, 135), Case("flow-shop-20", 35)],
    "no_restarts": on_both_sides("parallel:unrelated", 110, 210),
    "near_machines": on_both_sides("parallel:unrelated", 210, 420),
    "no_proof_with_setups": on_both_sides("setups", 55, 110, 2),
    "decomposition_jobs": [
        *on_both_sides("parallel:families", 1100, 2100, 2), Case("parallel:just-in-time", 7000, 3),
    ],
    "multipliers": on_both_sides("tardiness", 180, 360, 0.3),
    "multipliers_with_waits": on_both_sides("flow-shop-5", 45, 90),
    "multipliers_in_parallel": on_both_sides("parallel:unrelated", 90, 180),
}  # fmt: skip
SLACK = 300
"""The most by which a deadline follows its job's finish in the hidden order."""


def with_tight_deadlines(instance: gs.Instance, seed: int) -> gs.Instance:
    """Each is soon after the job's finish in a hidden order that wastes little time."""
    if instance.setup is None:
        order = gs.solve(instance, "makespan", iterations=0, device="cpu").sequence
    else:
        order = along_short_setups(instance.setup)
    finish = gs.evaluate(instance, order).finish
    return instance.replace(
        deadline=finish + np.random.default_rng(seed).integers(0, SLACK, len(instance))
    )


def drawn(case: Case, seed: int) -> tuple[gs.Instance, dict]:
    kind, _, name = case.family.rpartition(":")
    if kind == "parallel":
        instance = parallel.instance_of(name, case.jobs, MACHINES, seed=seed)
        goal = parallel.FAMILIES[name].get("goal", {})
    else:
        instance, goal = family(name, case.jobs, seed)
    if kind == "tight":
        instance = with_tight_deadlines(instance, seed)
    return instance, goal | ({"objective": case.objective} if case.objective else {})


def solved(task: tuple[Case, str, int]) -> dict:
    case, name, seed = task
    instance, goal = drawn(case, seed)
    vars(THRESHOLDS).update(dataclasses.asdict(Thresholds()))
    if name in vars(THRESHOLDS):
        size = case.jobs // (MACHINES if name == "decomposition_jobs" else 1)
        setattr(THRESHOLDS, name, 10**9 if size > getattr(THRESHOLDS, name) else 0)
    params = {"without": name} if name in component_names() else None
    limits = {"time_limit": case.seconds, "device": "cpu", "threads": 1}
    found = gs.solve(instance, seed=seed, params=params, **limits, **goal)
    return {"task": [list(case), name, seed], "cost": found.cost, "bound": found.bound}


def row_of(name: str, case: Case, pairs: list[tuple[dict, dict]]) -> str:
    """The bound is taken as a share of the lower of the two costs."""
    both = [(on, off) for on, off in pairs if None not in (on["cost"], off["cost"])]
    costs, bounds = [], []
    for on, off in both:
        scale = abs(min(on["cost"], off["cost"])) or 1
        costs.append((off["cost"] - on["cost"]) / scale)
        bounds.append(((off["bound"] or 0) - (on["bound"] or 0)) / scale)
    changes = [f"{statistics.mean(own):+.2%}" if own else "" for own in (costs, bounds)]
    counts = []
    for word, holds in ("plans", _has_plan), ("proofs", _is_proved):
        on, off = (sum(holds(pair[side]) for pair in pairs) for side in (0, 1))
        counts += [f"{off} {word}, not {on}"] * (on != off)
    return f"| `{name}` | {case} | {' | '.join(changes)} | {'; '.join(counts)} |"


def _has_plan(run: dict) -> bool:
    return run["cost"] is not None


def _is_proved(run: dict) -> bool:
    return _has_plan(run) and run["bound"] == run["cost"]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--log", type=click.Path(path_type=Path), default="ablation.jsonl")
@click.option("--processes", default=1)
def main(names: list[str], log: Path, processes: int) -> None:
    log.touch()
    runs = {json.dumps(run["task"]): run for run in map(json.loads, log.read_text().splitlines())}
    print("| Without | Case, jobs | Cost | Bound | Of five runs |\n|---|---|--:|--:|---|")
    with ProcessPoolExecutor(processes) as pool, log.open("a", buffering=1) as file:
        for name, case in [(own, one) for own in names or CASES for one in CASES[own]]:
            tasks = [(case, own, seed) for seed in SEEDS for own in ("", name)]
            for run in pool.map(solved, [one for one in tasks if json.dumps(one) not in runs]):
                runs[json.dumps(run["task"])] = run
                print(json.dumps(run), file=file)
            found = [runs[json.dumps(task)] for task in tasks]
            print(row_of(name, case, list(zip(found[::2], found[1::2], strict=True))), flush=True)


if __name__ == "__main__":
    main()
