"""gpu-sched doctor"""

import logging
from typing import TYPE_CHECKING

import click

from gpu_sched.report.text import table
from gpu_sched_cli.terminal import show

if TYPE_CHECKING:
    from gpu_sched import Result


def small_solve(device: str) -> "Result":
    """Larger than a warp and a vector, and long enough to include kicks."""
    import numpy as np

    from gpu_sched import Instance, solve

    random = np.random.default_rng(0)
    duration, due, weight = (random.integers(1, top, 40) for top in (100, 1200, 10))
    return solve(Instance(duration, due, weight), device=device, chains=2, iterations=25)


@click.command()
def doctor() -> None:
    """Show versions and devices, and check that CUDA repeats the CPU's answer."""
    from gpu_sched.devices import why_no_gpu
    from gpu_sched.devices.cuda import INSTALL_HINT, gpu_count
    from gpu_sched.support.versions import versions

    show(table(("package", "version"), list(versions().items())) + "\n")
    logging.getLogger("gpu_sched").addFilter(lambda record: not record.msg.startswith("Device"))
    expected = small_solve("cpu")
    show(
        f"cpu: {expected.device_name}, {expected.threads} threads: "
        f"works (test cost {expected.cost})"
    )
    if reason := why_no_gpu():
        show(f"cuda: not available: {reason}.\nTo use CUDA, {INSTALL_HINT}.")
        return
    agreed = []
    for index in range(gpu_count()):
        found = small_solve(f"cuda:{index}")
        agreed.append((found.sequence, found.moves) == (expected.sequence, expected.moves))
        outcome = (
            "repeats the CPU's answer" if agreed[-1] else "DIFFERS from the CPU: use --device cpu"
        )
        show(f"cuda:{index}: {found.device_name}: {outcome} (test cost {found.cost})")
    click.get_current_context().exit(0 if all(agreed) else 1)
