"""Solving a linear model with HiGHS."""

import threading
from typing import Any

import highspy
import numpy as np

from gpu_sched.errors import InputError, quoted
from gpu_sched.milp.model import Request

_one_at_a_time = threading.Lock()
_STOPS = ("kOptimal", "kTimeLimit", "kInterrupt", "kHighsInterrupt", "kSolutionLimit")


def has_parameter(name: str) -> bool:
    solver = highspy.Highs()
    solver.silent()
    return bool(solver.getOptionType(name)[0] == highspy.HighsStatus.kOk)


def _checked(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS could not {what}")


def _linear_programme(request: Request) -> Any:
    model, matrix, programme = request.model, request.model.matrix(), highspy.HighsLp()
    programme.num_row_, programme.num_col_ = matrix.shape
    programme.col_cost_, programme.col_upper_ = model.cost, model.upper
    programme.col_lower_, programme.row_lower_ = np.zeros_like(model.upper), model.row_least
    programme.row_upper_ = np.where(model.row_is_equal, model.row_least, np.inf)
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    programme.integrality_ = [kinds[flag] for flag in model.is_integer.tolist()]
    stored = programme.a_matrix_
    stored.format_ = highspy.MatrixFormat.kRowwise
    stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data
    return programme


def solve(request: Request) -> None:
    solver, listener, raised = highspy.Highs(), request.listener, list[BaseException]()
    solver.silent()
    _checked(solver.passModel(_linear_programme(request)), "take the model")
    if request.start is not None:
        start = highspy.HighsSolution()
        start.col_value = request.start
        _checked(solver.setSolution(start), "take the warm start")

    def on_solution(event: Any) -> None:
        listener.solution(np.array(event.data_out.mip_solution))

    def on_check(event: Any) -> None:
        try:
            listener.bound(event.data_out.mip_dual_bound)
            stop = listener.should_stop()
        except BaseException as error:  # it must not cross HiGHS's own code
            raised.append(error)
        if raised or stop:
            event.interrupt()

    solver.cbMipImprovingSolution.subscribe(on_solution)
    solver.cbMipInterrupt.subscribe(on_check)
    with _one_at_a_time:
        solver.resetGlobalScheduler(True)  # or the first solve's thread count would stay
        settings = {
            "threads": request.threads,
            "parallel": "on",
            "random_seed": request.seed,
            "mip_rel_gap": 0.0,
            **request.params,
        }
        for name, value in (settings | {"time_limit": max(0, request.seconds_left())}).items():
            if solver.setOptionValue(name, str(value)) == highspy.HighsStatus.kError:
                raise InputError(f"HiGHS does not take {name} = {quoted(value)}")
        _checked(solver.run(), "solve the model")
    listener.ended(settings, max(0, solver.getInfo().mip_node_count))
    if solver.getSolution().value_valid:
        listener.solution(np.array(solver.getSolution().col_value))
    if solver.getModelStatus().name in _STOPS:
        listener.bound(solver.getInfo().mip_dual_bound)
    if raised:
        raise raised[0]
