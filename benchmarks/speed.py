"""Moves per second over a whole solve, beside a yardstick program in the same run.

python benchmarks/speed.py [YARDSTICK]

YARDSTICK is a program that takes a number of jobs and prints its own moves per second.
"""

import subprocess
import sys
from statistics import median

from sets import cases

import gpu_sched as gs

ROUNDS = 5


def yardstick(size: int, copies: int) -> float:
    command = [sys.argv[1], str(size)]
    # The program counts processor time, so copies that wait for a core would look too fast.
    running = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(copies)]
    return sum(float(process.communicate()[0]) for process in running)


def engine(instance: gs.Instance, threads: int) -> float:
    result = gs.solve(instance, device="cpu", threads=threads, time_limit=1)
    return result.moves / result.seconds


def main() -> None:
    for name in ("wt100", "geiger"):
        instances = [case.instance for case in cases(name) if case.reference]
        instances = instances[len(instances) // (2 * ROUNDS) :: len(instances) // ROUNDS][:ROUNDS]
        for threads in (1, 2):
            ours, theirs = [], []
            for instance in instances:
                ours.append(engine(instance, threads))
                if len(sys.argv) > 1:
                    theirs.append(yardstick(len(instance), threads))
            line = f"{len(instances[0])} jobs, {threads} thread(s): {median(ours):.3g} moves/s"
            if theirs:
                ratios = [one / other for one, other in zip(ours, theirs, strict=True)]
                line += f"; yardstick {median(theirs):.3g}; ratio {median(ratios):.2f}"
                line += f" ({min(ratios):.2f} to {max(ratios):.2f})"
            print(line, flush=True)


if __name__ == "__main__":
    main()
