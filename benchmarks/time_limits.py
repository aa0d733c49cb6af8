"""How long `time_limit=1` takes for every family, at 1,000 jobs and at its size limit.

python benchmarks/time_limits.py [--method NAME] [FAMILY ...]
"""

import argparse
import sys
import time

from families import EXTREMES, FAMILIES, family, size_limit

from gpu_sched import InputError, evaluate, solve

ALLOWED_SECONDS = 1.2


def measure(name: str, size: int, method: str) -> tuple[float, float, int]:
    """Seconds of the solve without compilation, seconds of one `evaluate`, and iterations."""
    instance, goal = family(name, size)
    began = time.perf_counter()
    result = solve(instance, method=method, time_limit=1, device="cpu", threads=2, **goal)
    solved = time.perf_counter()
    evaluate(
        instance, result.sequences or result.details.get("nearest_sequences", range(size)), **goal
    )
    return solved - began - result.compile_seconds, time.perf_counter() - solved, result.iterations


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("families", nargs="*", default=[*FAMILIES, *EXTREMES])
    arguments, overruns = parser.parse_args(), 0
    print("| family | jobs | solve, s | evaluate, s | iterations | |\n|---|--:|--:|--:|--:|---|")
    for name in arguments.families:
        for size in sorted({1000, size_limit(name)}):
            try:
                solving, costing, iterations = measure(name, size, arguments.method)
            except InputError as error:
                print(f"| {name} | {size:,} | | | | refused: {error} |", flush=True)
                continue
            overruns += (is_over := solving > ALLOWED_SECONDS + costing)
            figures = f"{size:,} | {solving:.2f} | {costing:.2f} | {iterations:,}"
            print(f"| {name} | {figures} | {'OVER' * is_over} |", flush=True)
    return int(overruns > 0)


if __name__ == "__main__":
    sys.exit(main())
