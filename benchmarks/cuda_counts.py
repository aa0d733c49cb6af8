"""Instruction counts per move on CUDA, from an emulator that logs each launch.

python benchmarks/cuda_counts.py LOG [FAMILY ...]

LOG is the file where the emulator appends a JSON line per launch, with `warp_steps`,
`thread_steps`, `longest_path`, `registers` and `spill_bytes`. These are counts, not times.
"""

import json
import sys
from pathlib import Path

from sets import cases

import gpu_sched as gs


def main() -> None:
    log, wanted = Path(sys.argv[1]), sys.argv[2:] or ["tardiness-100"]
    for group in wanted:
        instances = [case for case in cases("generated") if case.group == group][
            :: 2 if group == "tardiness-100" else 99
        ]
        iterations, moves = 60 if group == "tardiness-100" else 6, 0
        log.write_text("")
        for case in instances:
            options = {"chains": 1, "iterations": iterations, **case.options}
            cpu, cuda = (
                gs.solve(case.instance, device=name, **options) for name in ("cpu", "cuda")
            )
            if cuda.sequence != cpu.sequence:
                sys.exit(f"{case.instance.name}: CUDA and the CPU differ")
            moves += cuda.moves
        launches = [json.loads(line) for line in log.read_text().splitlines()]
        slots = 32 * sum(launch["warp_steps"] for launch in launches)
        used = sum(launch["thread_steps"] for launch in launches)
        print(
            f"{group}: {slots / moves:.1f} lane slots per move, lane use {used / slots:.2f},",
            *(f"{key} {max(one[key] for one in launches)}" for key in ("registers", "spill_bytes")),
            flush=True,
        )


if __name__ == "__main__":
    main()
