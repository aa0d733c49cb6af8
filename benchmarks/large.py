"""Whether each family keeps its time limit at 10,000 jobs, and gains on its starting order.

python benchmarks/large.py [FAMILY ...]
"""

import sys
import time

from families import FAMILIES, family

import gpu_sched as gs

SIZE, SECONDS = 10_000, 3

for name in sys.argv[1:] or FAMILIES:
    instance, options = family(name, SIZE)
    start = gs.solve(instance, device="cpu", time_limit=0, **options)
    began = time.perf_counter()
    result = gs.solve(instance, device="cpu", time_limit=SECONDS, **options)
    took = time.perf_counter() - began - result.compile_seconds
    gain = 100 * (start.cost - result.cost) / start.cost
    print(
        f"{name}: {took:.2f} s of {SECONDS}, {gain:.3g}% below its start, {result.status}",
        flush=True,
    )
