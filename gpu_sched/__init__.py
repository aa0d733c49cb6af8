"""Order jobs against due dates, on a CUDA GPU or the CPU.

Names load on first use, so that `import gpu_sched` costs nothing until then.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_sched.support.versions import VERSION

if TYPE_CHECKING:
    from gpu_sched.campaign.benching import bench
    from gpu_sched.errors import DeviceError, InputError, StoreError
    from gpu_sched.formats import read, read_all
    from gpu_sched.methods.users import Run
    from gpu_sched.model.instance import Instance
    from gpu_sched.model.operations import Operation
    from gpu_sched.model.schedule import Schedule
    from gpu_sched.planning.comparing import Comparison, compare_plans
    from gpu_sched.planning.explaining import Explanation, explain
    from gpu_sched.planning.quoting import Quote, quote
    from gpu_sched.planning.replanning import replan
    from gpu_sched.report.comparisons import format_table
    from gpu_sched.report.plots import plot_convergence, plot_gantt, plot_risk
    from gpu_sched.report.run_plots import plot_runs
    from gpu_sched.result import Progress, Replan, Result
    from gpu_sched.risk.analysis import Stability, stability
    from gpu_sched.runs.comparing import compare
    from gpu_sched.runs.frame import load_runs
    from gpu_sched.shops.evaluating import evaluate
    from gpu_sched.shops.permutation.assignment import assignment_bound
    from gpu_sched.shops.scorer import Scorer, score_moves
    from gpu_sched.solving import solve, solve_many

__version__ = VERSION

__all__ = [
    "Comparison",
    "DeviceError",
    "Explanation",
    "InputError",
    "Instance",
    "Operation",
    "Progress",
    "Quote",
    "Replan",
    "Result",
    "Run",
    "Schedule",
    "Scorer",
    "Stability",
    "StoreError",
    "assignment_bound",
    "bench",
    "compare",
    "compare_plans",
    "evaluate",
    "explain",
    "format_table",
    "load_runs",
    "plot_convergence",
    "plot_gantt",
    "plot_risk",
    "plot_runs",
    "quote",
    "read",
    "read_all",
    "replan",
    "score_moves",
    "solve",
    "solve_many",
    "stability",
]

_MODULES = {
    "campaign.benching": ("bench",),
    "methods.users": ("Run",),
    "report.comparisons": ("format_table",),
    "report.run_plots": ("plot_runs",),
    "runs.comparing": ("compare",),
    "errors": ("DeviceError", "InputError", "StoreError"),
    "shops.permutation.assignment": ("assignment_bound",),
    "formats": ("read", "read_all"),
    "model.instance": ("Instance",),
    "model.schedule": ("Schedule",),
    "model.operations": ("Operation",),
    "shops.evaluating": ("evaluate",),
    "shops.scorer": ("Scorer", "score_moves"),
    "report.plots": ("plot_convergence", "plot_gantt", "plot_risk"),
    "result": ("Progress", "Replan", "Result"),
    "planning.comparing": ("Comparison", "compare_plans"),
    "planning.explaining": ("Explanation", "explain"),
    "planning.quoting": ("Quote", "quote"),
    "planning.replanning": ("replan",),
    "risk.analysis": ("Stability", "stability"),
    "runs.frame": ("load_runs",),
    "solving": ("solve", "solve_many"),
}


def _loaded(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"gpu_sched.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'gpu_sched' has no attribute {name!r}")


if not TYPE_CHECKING:  # else a type checker would take any name
    __getattr__ = _loaded


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
