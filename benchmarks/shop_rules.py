"""Tight hard deadlines, and very many jobs in a few families.

python benchmarks/shop_rules.py deadlines [--objective makespan] [--hidden short-setups]
python benchmarks/shop_rules.py families [--jobs 50000] [--families 30]
"""

import resource
import time

import click
import numpy as np

import gpu_sched as gs
from gpu_sched.choices import OBJECTIVES

objective = click.option("--objective", type=click.Choice(OBJECTIVES), default="tardiness")


def due_dates(random: np.random.Generator, size: int, work: int, tardiness: float) -> np.ndarray:
    return (work * random.uniform(0.7 - tardiness, 1.3 - tardiness, size)).astype(int)


def along_short_setups(setup: np.ndarray) -> list[int]:
    order, left = [0], set(range(1, len(setup)))
    while left:
        order.append(min(left, key=setup[order[-1]].__getitem__))
        left.remove(order[-1])
    return order


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@objective
@click.option("--hidden", type=click.Choice(["random", "short-setups"]), default="random")
@click.option("--slack", default=20, help="The most by which a deadline follows the hidden finish.")
@click.option("--share", default=1.0, help="Of jobs that have one.")
@click.option("--jobs", default=200)
@click.option("--count", default=20)
@click.option("--time-limit", default=2.0)
def deadlines(
    objective: str, hidden: str, slack: int, share: float, jobs: int, count: int, time_limit: float
) -> None:
    found, savings = [], []
    for random in map(np.random.default_rng, range(count)):
        duration, setup = random.integers(1, 101, jobs), random.integers(0, 51, (jobs, jobs))
        due = due_dates(random, jobs, duration.sum(), 0.4)
        instance = gs.Instance(duration, due, random.integers(1, 11, jobs), setup=setup)
        order = random.permutation(jobs) if hidden == "random" else along_short_setups(setup)
        known = gs.evaluate(instance, order, objective)
        deadline = known.finish + random.integers(0, slack + 1, jobs)
        instance = instance.replace(
            deadline=np.where(random.random(jobs) < share, deadline, np.nan)
        )
        result = gs.solve(instance, objective, time_limit=time_limit, device="cpu", threads=2)
        if result.sequence:
            found.append(result.history[0].seconds)
            savings.append(1 - result.cost / known.cost)
    print(
        f"a plan for {len(found)} of {count}, the first within {max(found, default=0):.3f} s;"
        f" the last costs {np.mean(savings):.2%} less than the hidden order on average"
    )


@main.command()
@objective
@click.option("--jobs", default=50_000)
@click.option("--families", "count", default=30)
@click.option("--longest-setup", default=100)
@click.option("--tardiness", default=0.4)
@click.option("--time-limit", default=10.0)
def families(
    objective: str, jobs: int, count: int, longest_setup: int, tardiness: float, time_limit: float
) -> None:
    random = np.random.default_rng(0)
    duration, family = random.integers(1, 101, jobs), random.integers(0, count, jobs)
    table = random.integers(1, longest_setup + 1, (count, count)) * (1 - np.eye(count, dtype=int))
    due, weight = due_dates(random, jobs, duration.sum(), tardiness), random.integers(1, 11, jobs)
    instance = gs.Instance(duration, due, weight, family=family, family_setup=table)
    began = time.perf_counter()
    result = gs.solve(instance, objective, time_limit=time_limit, device="cpu", threads=2)
    seconds = time.perf_counter() - began - result.compile_seconds
    others = {
        "earliest due first": np.argsort(due),
        "one batch for each family": np.lexsort((due, family)),
        "the same, by weight per time": np.lexsort((duration / weight, family)),
    }
    print(f"cost {result.cost:,}, stated gap {result.gap:.2%}, in {seconds:.2f} s")
    for name, order in others.items():
        print(f"{name}: {gs.evaluate(instance, order, objective).cost:,}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB")


if __name__ == "__main__":
    main()
