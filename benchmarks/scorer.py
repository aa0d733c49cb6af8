"""A Scorer beside a plain Numba loop that fills the insert matrix of weighted tardiness.

python benchmarks/scorer.py [--threads N] [JOBS ...]
"""

import timeit

import click
import numba
import numpy as np
from families import family

import gpu_sched as gs

ROUNDS, BATCH = 15, 1000


@numba.njit
def plain_inserts(duration, due, weight, order):
    size = len(order)
    length, due, weight = duration[order], due[order], weight[order]
    finish = np.cumsum(length)
    cost, changes = weight * np.maximum(finish - due, 0), np.zeros((size, size))
    for a in range(size):
        passed = -cost[a]
        for b in range(a + 1, size):
            passed += weight[b] * max(finish[b] - length[a] - due[b], 0) - cost[b]
            changes[a, b] = passed + weight[a] * max(finish[b] - due[a], 0)
        passed = -cost[a]
        for b in range(a - 1, -1, -1):
            passed += weight[b] * max(finish[b] + length[a] - due[b], 0) - cost[b]
            changes[a, b] = passed + weight[a] * max(finish[b] - length[b] + length[a] - due[a], 0)
    return changes


def timings(size: int, threads: int | None) -> dict[str, float]:
    """The least seconds of each call. They take turns, so that noise falls on all alike."""
    instance, random = family("tardiness", size)[0], np.random.default_rng(0)
    scorer, order = gs.Scorer(instance, device="cpu", threads=threads), random.permutation(size)
    arrays = instance.duration, instance.due, instance.weight, order
    assert np.array_equal(plain_inserts(*arrays), scorer.moves(order, "insert"))
    batch = random.permuted(np.tile(order, (BATCH, 1)), axis=1)
    calls = {
        "the plain loop": lambda: plain_inserts(*arrays),
        "moves, insert": lambda: scorer.moves(order, "insert"),
        "best_move, insert": lambda: scorer.best_move(order, "insert"),
        "moves, swap": lambda: scorer.moves(order, "swap"),
        "best_move, swap": lambda: scorer.best_move(order, "swap"),
        "insertions": lambda: scorer.insertions(order[:-1], order[-1]),
        "cost": lambda: scorer.cost(order),
        f"cost of {BATCH:,} sequences": lambda: scorer.cost(batch),
    }
    count, least = max(1, 1_000_000 // size**2), dict.fromkeys(calls, np.inf)
    for _ in range(ROUNDS):
        for name, call in calls.items():
            least[name] = min(least[name], timeit.timeit(call, number=count) / count)
    return least


@click.command(help=__doc__)
@click.argument("sizes", nargs=-1, type=int)
@click.option("--threads", type=int, help="All cores by default.")
def main(sizes: list[int], threads: int | None) -> None:
    for size in sizes or (100, 1000):
        least = timings(size, threads)
        for name, seconds in least.items():
            ratio = seconds / least["the plain loop"]
            print(f"{size:5} jobs  {name:24} {seconds * 1e6:10,.1f} µs  {ratio:6.2f} of the loop")


if __name__ == "__main__":
    main()
