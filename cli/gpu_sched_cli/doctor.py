"""gpu-sched doctor"""

import logging
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from gpu_sched.choices import OBJECTIVES
from gpu_sched.errors import DeviceError, NoGpu
from gpu_sched.report.text import table
from gpu_sched_cli.commands import Command
from gpu_sched_cli.terminal import progress_bar, say, show

if TYPE_CHECKING:
    from gpu_sched import Result


def small_solve(device: str) -> "Result":
    """Larger than a warp and a vector, and long enough to include kicks."""
    import numpy as np

    from gpu_sched import Instance, solve

    random = np.random.default_rng(0)
    duration, due, weight = (random.integers(1, top, 40) for top in (100, 1200, 10))
    return solve(Instance(duration, due, weight), device=device, chains=2, iterations=25)


def _is_not_about_the_device(record: logging.LogRecord) -> bool:
    return not record.msg.startswith("Device")


def _count_gpus() -> int | None:
    """None if there may be some, but they cannot be reached."""
    from gpu_sched.devices.cuda import gpu_count
    from gpu_sched.devices.extras import install_hint

    try:
        return gpu_count()
    except NoGpu as error:
        show(f"cuda: not available: {error}.\nTo use CUDA, {install_hint()}.")
        return 0
    except DeviceError as error:
        show(f"cuda: FAILS: {error}.")
        return None


def _agrees(index: int, expected: "Result") -> bool:
    from gpu_sched.devices import why_gpu_fails

    device = f"cuda:{index}"
    try:
        if reason := why_gpu_fails(index):
            raise DeviceError(reason)
        found = small_solve(device)
    except DeviceError as error:
        show(f"{device}: FAILS: {error}")
        return False
    agrees = (found.sequence, found.moves) == (expected.sequence, expected.moves)
    outcome = "repeats the CPU's answer" if agrees else "DIFFERS from the CPU: use --device cpu"
    show(f"{device}: {found.device_name}: {outcome} (test cost {found.cost})")
    return agrees


def _show_speeds(gpus: list[str], start_seconds: float) -> None:
    """In Markdown, a row at a time. `--device auto` then goes by the first GPU's."""
    from gpu_sched.devices.choosing import keep_gpu_speed
    from gpu_sched.studies import speed

    def show_row(cells: list[str]) -> None:
        show(f"| {cells[0]:13} | " + " | ".join(f"{cell:>15}" for cell in cells[1:]) + " |")

    show(
        f"\nSeconds to come within {speed.CLOSE_ENOUGH:.1%} of what the CPU finds in "
        f"{speed.CPU_SECONDS:g} s, without compiling:\n"
    )
    header = ["family", "jobs", "cost", "cpu", *gpus]
    show_row(header)
    show_row(["-" * 13, *["-" * 14 + ":"] * (len(header) - 1)])
    found = []
    for timing in speed.timings(gpus):
        found.append(timing)
        family, jobs, cost, (on_cpu, *on_gpus), _ = timing
        assert on_cpu is not None
        others = [f"{own:.3f} ({on_cpu / own:.1f}×)" if own else "not reached" for own in on_gpus]
        show_row([family, f"{jobs:,}", f"{cost:,}", f"{on_cpu:.3f}", *others])
    if gpus:
        own = speed.measured_speed(gpus[0], found, start_seconds)
        show(
            f"\n{gpus[0]} is worth {own.for_one:.3g} of these cores on one instance, "
            f"and {own.for_many:.3g} on a batch."
            + " From now on, --device auto goes by these figures."
            * keep_gpu_speed(own)
        )


def _compile(devices: list[str], objectives: Sequence[str]) -> None:
    from gpu_sched.campaign.rehearsals import rehearsals_for, rehearse
    from gpu_sched.devices.cache import writable_folder

    if not writable_folder():
        raise DeviceError("no folder can keep the kernels: set NUMBA_CACHE_DIR to one that can")
    rehearsals, began = rehearsals_for(devices, objectives), time.perf_counter()
    say(f"Compiling for {len(rehearsals)} kinds of instance. Ctrl-C keeps what is done.")
    with progress_bar(len(rehearsals)) as update:
        for done, rehearsal in enumerate(rehearse(rehearsals), 1):
            update(done, str(rehearsal))
            if not sys.stderr.isatty():
                say(f"{done}/{len(rehearsals)} {rehearsal}")
    show(f"Every kernel is compiled, after {time.perf_counter() - began:.0f} s.")


@click.command(cls=Command)
@click.option("--compile", "compiles", is_flag=True, help="Build every kernel now, on all cores.")
@click.option(
    "--objective",
    "objectives",
    type=click.Choice(OBJECTIVES),
    multiple=True,
    help="With --compile: only for this one. It may be repeated.",
)
@click.option("--speed", is_flag=True, help="Also time each device, for about a minute.")
def doctor(speed: bool, compiles: bool, objectives: tuple[str, ...]) -> None:
    """Show versions and devices, and check that CUDA repeats the CPU's answer."""
    from gpu_sched.devices.compiling import work_clock
    from gpu_sched.support.versions import versions

    if objectives and not compiles:
        raise click.UsageError("--objective is for --compile")
    show(table(("package", "version"), list(versions().items())) + "\n")
    log = logging.getLogger("gpu_sched")
    log.addFilter(_is_not_about_the_device)
    click.get_current_context().call_on_close(lambda: log.removeFilter(_is_not_about_the_device))
    expected = small_solve("cpu")
    show(
        f"cpu: {expected.device_name}, {expected.threads} threads: "
        f"works (test cost {expected.cost})"
    )
    began = work_clock()
    count = _count_gpus()
    working = [f"cuda:{index}" for index in range(min(1, count or 0)) if _agrees(index, expected)]
    start_seconds = work_clock() - began
    working += [f"cuda:{index}" for index in range(1, count or 0) if _agrees(index, expected)]
    if compiles:
        _compile(["cpu", *working], objectives or OBJECTIVES)
    if speed:
        _show_speeds(working, start_seconds)
    click.get_current_context().exit(0 if len(working) == count else 1)
