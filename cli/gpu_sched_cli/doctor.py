"""gpu-sched doctor"""

import logging
import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from gpu_sched.choices import OBJECTIVES
from gpu_sched.errors import DeviceError, NoGpu
from gpu_sched.report.text import table
from gpu_sched_cli import options as shared
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.terminal import progress_bar, say, show

if TYPE_CHECKING:
    from gpu_sched import Result
    from gpu_sched.shops.builds import Build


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


def _what_to_compile(
    file: str | None, objectives: Sequence[str], keywords: dict[str, Any]
) -> Callable[[bool], list["Build"]]:
    """It reads the file at once. The result takes whether the builds are for a GPU."""
    if file is None and any(value not in (None, 0, "none") for value in keywords.values()):
        raise click.UsageError("options that describe an instance need its FILE")
    keywords["objective"] = "tardiness"
    shared.take_goal([file] if file else [], keywords)
    goal = {name: keywords.pop(name) for name in ("idle", "setup_weight", "due_cv")}
    names = objectives or [keywords["objective"]]
    instances = (
        shared.read_instances(file, keywords | {"objective": names[0]}, takes_goal=False)
        if file
        else []
    )

    def needed(on_gpu: bool) -> list["Build"]:
        from gpu_sched.campaign import builds
        from gpu_sched.options import Options

        if file is None:
            return builds.of_objectives(objectives or OBJECTIVES, on_gpu)
        return builds.of_instances(instances, [Options(name, **goal) for name in names], on_gpu)

    return needed


def _compile(builds: dict[str, list["Build"]]) -> None:
    from gpu_sched.campaign.precompiling import compile_builds
    from gpu_sched.devices.cache import writable_folder

    if not writable_folder():
        raise DeviceError("no folder can keep the kernels: set NUMBA_CACHE_DIR to one that can")
    total, began = sum(map(len, builds.values())), time.perf_counter()
    say(f"Compiling {total} builds. Ctrl-C keeps what is done.")
    ended = (f"{name}: {one}" for name, own in builds.items() for one in compile_builds(name, own))
    with progress_bar(total) as update:
        for done, build in enumerate(ended, 1):
            update(done, build)
            if not sys.stderr.isatty():
                say(f"{done}/{total} {build}")
    show(f"Every kernel is compiled, after {time.perf_counter() - began:.0f} s.")


@click.command(cls=GroupedOptions)
@click.argument("file", required=False)
@click.option(
    "--compile",
    "compiles",
    is_flag=True,
    help="Build every kernel now, on all cores; with a FILE, just those that solving it needs.",
)
@click.option(
    "--objective",
    "objectives",
    type=click.Choice(OBJECTIVES),
    multiple=True,
    help="With --compile: only for this one. It may be repeated.",
)
@shared.idle
@shared.setup_weight
@shared.due_cv
@shared.reading
@click.option("--speed", is_flag=True, help="Also time each device, for a minute or two.")
def doctor(
    file: str | None, speed: bool, compiles: bool, objectives: tuple[str, ...], **keywords: Any
) -> None:
    """Show versions and devices, and check that CUDA repeats the CPU's answer."""
    from gpu_sched.devices.compiling import work_clock
    from gpu_sched.support.versions import versions

    if (objectives or file) and not compiles:
        raise click.UsageError("--objective and FILE are for --compile")
    wanted = _what_to_compile(file, objectives, keywords)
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
        _compile({name: wanted(name != "cpu") for name in ("cpu", *working)})
    if speed:
        _show_speeds(working, start_seconds)
    click.get_current_context().exit(0 if len(working) == count else 1)
