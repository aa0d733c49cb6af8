"""The command group, and the exit status of each kind of failure."""

import logging
import sys
import warnings
from typing import Any

import click

import gpu_sched
from gpu_sched.errors import InputError, NoPlan
from gpu_sched.support.interrupts import ending_signals_as_ctrl_c
from gpu_sched_cli.bench import bench
from gpu_sched_cli.compare import compare
from gpu_sched_cli.doctor import doctor
from gpu_sched_cli.evaluate import evaluate
from gpu_sched_cli.explain import explain
from gpu_sched_cli.fetch import fetch
from gpu_sched_cli.generate import generate
from gpu_sched_cli.grouped_help import GroupedCommands
from gpu_sched_cli.inspect import inspect
from gpu_sched_cli.quote import quote
from gpu_sched_cli.runs import runs
from gpu_sched_cli.solve import solve
from gpu_sched_cli.stability import stability
from gpu_sched_cli.study import study
from gpu_sched_cli.template import template
from gpu_sched_cli.terminal import BROKEN_DEADLINES, INTERRUPTED, say


class _ToStandardError(logging.Handler):
    """Says each message once, however many instances repeat it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(message)


class _Group(GroupedCommands):
    def invoke(self, context: click.Context) -> Any:
        log, handler = logging.getLogger("gpu_sched"), _ToStandardError()
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        log.propagate = False
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with ending_signals_as_ctrl_c(), warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
                return super().invoke(context)
        except NoPlan as error:
            status, message = BROKEN_DEADLINES, f"Error: {error}"
        except InputError as error:
            status, message = 2, f"Error: {error}"
        except BrokenPipeError:
            raise
        except (OSError, MemoryError) as error:
            status, message = 1, f"Error: {str(error) or 'out of memory'}"
        except KeyboardInterrupt:
            status, message = INTERRUPTED, "Interrupted."
        finally:
            log.removeHandler(handler)
            log.propagate = True
        say(message)
        context.exit(status)


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(gpu_sched.__version__, prog_name="gpu-sched")
def main() -> None:
    """Order jobs against due dates, on a CUDA GPU or the CPU.

    Start with: gpu-sched solve orders.csv
    """


for command in (
    solve, evaluate, explain, quote, compare, stability, inspect, template,
    bench, study, runs, generate, fetch, doctor,
):  # fmt: skip
    main.add_command(command)
