"""Cost, stated gap and time on random instances for parallel machines, family by family."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

import gpu_sched as gs
from gpu_sched.datasets.generators import generate
from gpu_sched.datasets.shop_rules import ShopRules

Change = Callable[[gs.Instance, np.random.Generator], gs.Instance]


def _with_releases(instance: gs.Instance, random: np.random.Generator) -> gs.Instance:
    release = random.integers(0, instance.duration.sum() // instance.machines, len(instance))
    return instance.replace(release=release, due=release + random.integers(50, 400, len(instance)))


def _with_precedence(instance: gs.Instance, random: np.random.Generator) -> gs.Instance:
    pairs = np.sort(random.integers(0, len(instance), (len(instance) // 2, 2)))
    return instance.replace(precedence=pairs[pairs[:, 0] < pairs[:, 1]])


def _with_speeds(instance: gs.Instance, random: np.random.Generator) -> gs.Instance:
    slowness = random.uniform(0.5, 2, instance.machines)
    return instance.replace(
        duration=np.ceil(instance.duration[:, None] * slowness), shop="parallel"
    )


def _restricted(share: float) -> Change:
    def change(instance: gs.Instance, random: np.random.Generator) -> gs.Instance:
        size, count = len(instance), instance.machines
        can_run = random.random((size, count)) < share
        can_run[np.arange(size), random.integers(0, count, size)] = True
        duration = np.where(can_run, instance.duration[:, None], np.nan)
        return instance.replace(duration=duration, shop="parallel")

    return change


def _in_groups(instance: gs.Instance, random: np.random.Generator) -> gs.Instance:
    """Four kinds of machine. The sooner a job is due, the likelier it needs the first kind."""
    size, kinds = len(instance), np.arange(instance.machines) % 4
    rank = np.argsort(np.argsort(instance.due)) + random.integers(0, size, size)
    needed, has_second = rank * (kinds.max() + 1) // (2 * size), random.random(size) < 0.3
    second = np.where(has_second, random.integers(0, 4, size), -1)
    slowness = np.where(kinds == needed[:, None], 1, np.where(kinds == second[:, None], 2, np.nan))
    return instance.replace(duration=instance.duration[:, None] * slowness, shop="parallel")


FAMILIES: dict[str, dict[str, Any]] = {
    "identical": {},
    "unrelated": {"kind": "unrelated"},
    "speeds": {"change": _with_speeds},
    "eligibility": {"change": _restricted(0.2)},
    "groups": {"change": _in_groups},
    "dedicated": {"change": _restricted(0)},
    "releases": {"change": _with_releases},
    "families": {"rules": ShopRules(families=12)},
    "setups": {"rules": ShopRules(longest_setup=50), "most_jobs": 2000},
    "deadlines": {"rules": ShopRules(deadline_share=0.2, deadline_slack=500)},
    "precedence": {"change": _with_precedence},
    "makespan": {"goal": {"objective": "makespan"}},
    "makespan-unrelated": {"kind": "unrelated", "goal": {"objective": "makespan"}},
    "makespan-precedence": {"change": _with_precedence, "goal": {"objective": "makespan"}},
    "max-lateness": {"change": _with_releases, "goal": {"objective": "max-lateness"}},
    "late-jobs": {"goal": {"objective": "late-jobs"}},
    "just-in-time": {"goal": {"objective": "earliness-tardiness", "idle": "free"}},
}


def instance_of(
    family: str, jobs: int, machines: int, dates: tuple[float, float] = (0.6, 0.6), seed: int = 0
) -> gs.Instance:
    own, classes = FAMILIES[family], {"tardiness": dates[:1], "due_range": dates[1:]}
    kind, rules = own.get("kind", "tardiness"), own.get("rules")
    jobs = min(jobs, own.get("most_jobs", jobs))
    ((instance, _),) = generate(kind, jobs, 1, seed=seed, machines=machines, rules=rules, **classes)
    return own["change"](instance, np.random.default_rng(seed)) if "change" in own else instance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=FAMILIES, metavar="FAMILY")
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--machines", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--all-dates", action="store_true", help="nine classes of due dates")
    given = parser.parse_args()
    classes = [(late, wide) for late in (0.2, 0.5, 0.8) for wide in (0.2, 0.6, 1.0)]
    print(f"{'family':20} {'T':>4} {'R':>4} {'cost':>14} {'bound':>14} {'gap':>7} {'seconds':>8}")
    for family in given.families:
        for dates in classes if given.all_dates else [(0.6, 0.6)]:
            instance = instance_of(family, given.jobs, given.machines, dates)
            goal = FAMILIES[family].get("goal", {})
            result = gs.solve(instance, time_limit=given.seconds, device=given.device, **goal)
            gap = "-" if result.gap is None else f"{result.gap:.2%}"
            figures = f"{result.cost!s:>14} {result.bound!s:>14} {gap:>7} {result.seconds:8.2f}"
            print(f"{family:20} {dates[0]:4} {dates[1]:4} {figures}", flush=True)


if __name__ == "__main__":
    main()
