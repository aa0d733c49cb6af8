"""Solving a model with Gurobi."""

from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from gpu_sched.errors import InputError, quoted
from gpu_sched.milp.model import LicenceLimit, Request

_LICENCE_ERRORS = (GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED)
_STOPS = (
    GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED, GRB.NODE_LIMIT, GRB.SOLUTION_LIMIT,
    GRB.WORK_LIMIT,
)  # fmt: skip
"""After which the bound is valid."""


def has_parameter(name: str) -> bool:
    return name.lower() in (own.lower() for own in dir(GRB.Param) if own[0].isupper())


def solve(request: Request) -> None:
    try:
        with (
            gurobipy.Env(params={"OutputFlag": 0}) as environment,
            gurobipy.Model(env=environment) as solver,
        ):
            _solve(solver, request)
    except gurobipy.GurobiError as error:
        if error.errno in _LICENCE_ERRORS:
            raise LicenceLimit(str(error), error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED) from None
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError("Gurobi ran out of memory") from None
        raise


def takes_quadratic(variables: int) -> bool:
    """Whether the licence covers a quadratic objective over so many variables."""
    try:
        with (
            gurobipy.Env(params={"OutputFlag": 0}) as environment,
            gurobipy.Model(env=environment) as solver,
        ):
            values = solver.addMVar(variables)
            solver.setObjective(values @ values)
            solver.optimize()
    except gurobipy.GurobiError:
        return False
    return True


def _set(solver: Any, name: str, value: Any) -> tuple[str, Any]:
    """Gurobi would move a value that is out of range into it, without a word."""
    try:
        solver.setParam(name, value)
        name, _, taken, *_ = solver.getParamInfo(name)
    except (gurobipy.GurobiError, TypeError, ValueError):
        taken = None
    if taken != value:
        raise InputError(f"Gurobi does not take {name} = {quoted(value)}")
    return name, value


def _solve(solver: Any, request: Request) -> None:
    model, listener, count = request.model, request.listener, len(request.model.upper)
    kinds = np.where(model.is_integer, np.where(model.upper == 1, "B", "I"), "C")
    variables = solver.addMVar(count, ub=model.upper, vtype=kinds)
    solver.addMConstr(
        model.matrix(), variables, np.where(model.row_is_equal, "=", ">"), model.row_least
    )
    products = None
    if model.products is not None:
        products = sparse.csr_matrix((model.products[0], model.products[1:]), (count, count))
    solver.setMObjective(products, model.cost, 0.0)
    if request.start is not None:
        variables.Start = request.start
    settings = {"Threads": request.threads, "Seed": request.seed, "MIPGap": 0, "IntFeasTol": 1e-9}
    for name, value in (settings | {"TimeLimit": max(0, request.seconds_left())}).items():
        solver.setParam(name, value)
    settings |= dict(_set(solver, *pair) for pair in request.params.items())
    raised: list[BaseException] = []

    def on_event(_: Any, where: int) -> None:
        try:
            if where == GRB.Callback.MIPSOL:
                listener.solution(solver.cbGetSolution(variables))
            elif where == GRB.Callback.MIP:
                listener.bound(solver.cbGet(GRB.Callback.MIP_OBJBND))
            if listener.should_stop():
                solver.terminate()
        except BaseException as error:  # Gurobi would print it and carry on
            raised.append(error)
            solver.terminate()

    solver.optimize(on_event)
    listener.ended(settings, int(solver.NodeCount))
    if solver.SolCount:
        listener.solution(variables.X)
    if solver.Status in _STOPS:
        listener.bound(solver.ObjBound)
    if raised:
        raise raised[0]
    if solver.Status == GRB.INTERRUPTED and not listener.should_stop():
        listener.interrupted()  # Gurobi took the Ctrl-C itself
