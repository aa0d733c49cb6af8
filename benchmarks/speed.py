"""Moves per second over a whole solve, beside a yardstick program in the same run.

python benchmarks/speed.py [YARDSTICK]

YARDSTICK is a program that takes a number of jobs and prints its own moves per second.
"""

import subprocess
import sys

import numpy as np
from sets import cases

import gpu_sched as gs

ROUNDS = 5


def yardstick(size: int, copies: int) -> float:
    if len(sys.argv) < 2:
        return float("nan")
    command = [sys.argv[1], str(size)]
    # The program counts processor time, so copies that wait for a core would look too fast.
    running = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(copies)]
    return sum(float(process.communicate()[0]) for process in running)


def engine(instance: gs.Instance, threads: int) -> tuple[float, float]:
    """Moves and iterations per second."""
    params = {"bound_share": 0} if len(instance) <= 100 else {}  # else it is soon proved
    result = gs.solve(instance, device="cpu", threads=threads, time_limit=2, params=params)
    return result.moves / result.seconds, result.iterations / result.seconds


def main() -> None:
    for name in ("wt100", "geiger"):
        instances = [case.instance for case in cases(name) if case.reference]
        instances = instances[len(instances) // (2 * ROUNDS) :: len(instances) // ROUNDS][:ROUNDS]
        pairs = [
            [(*engine(one, threads), yardstick(len(one), threads)) for threads in (1, 2)]
            for one in instances * 3
        ]
        rates = np.array(pairs)  # instance, threads, figure
        ours, _, theirs = np.median(rates[:, 0], axis=0)
        ratio = np.median(rates[:, 0, 0] / rates[:, 0, 2])
        _, *scaling = np.median(rates[:, 1] / rates[:, 0], axis=0)
        print(
            f"{len(instances[0])} jobs, one thread: {ours:.3g} moves/s, yardstick {theirs:.3g}, "
            f"ratio {ratio:.2f}; two threads do {scaling[0]:.2f} times the iterations, "
            f"two yardsticks {scaling[1]:.2f} times the moves",
            flush=True,
        )


if __name__ == "__main__":
    main()
