"""Measuring stored runs against reference values."""

import json
import os
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gpu_sched.errors import InputError
from gpu_sched.formats.references import ReferenceFile, problem_of
from gpu_sched.runs.labels import numbered, selected, with_labels

_TOLERANCE = 1e-9
GOAL = ("objective", "idle", "due_cv", "duration_cv", "distribution", "setup_weight", "cost_code")
"""With the instance, these make the problem."""
BEST_FOUND, PROVED = "least cost of these runs", "optima that these runs proved"
_Values = tuple[pd.Series, pd.Series | str]
"""By run, a value or NaN, and its kind."""


def prd(cost: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """100 × (cost - reference) / reference. A zero reference gives 0 at cost 0, and else nan."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 100 * (cost - reference) / np.abs(reference)
    return np.where(reference != 0, share, np.where(cost == 0, 0.0, np.nan))


def reaches(cost: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Whole costs are compared exactly."""
    return np.asarray(cost <= reference + _TOLERANCE * np.abs(reference) * (reference % 1 != 0))


def without_superseded(runs: pd.DataFrame) -> pd.DataFrame:
    """Without those that failed or were interrupted, if they were done in the end."""
    is_cut_short = runs.status.isin(["failed", "interrupted"])
    return runs[~is_cut_short | ~runs.key.isin(runs.key[~is_cut_short])]


def measured(
    runs: pd.DataFrame,
    reference: str | os.PathLike[str] | None = None,
    where: Mapping[str, str] | None = None,
    needs_rival: bool = True,
) -> pd.DataFrame:
    """Those that meet `where`, with labels, `problem`, `reference_kind`, `prd` and `reached`.

    `reference` is a method, a CSV file, or "best" for the least cost. By default it is the stored
    one. Where a set has none, the runs themselves give one, but as a rule not a method to itself.
    """
    runs = with_labels(without_superseded(runs).reset_index(drop=True))
    runs = runs.assign(cost=runs.cost.astype(float), problem=numbered(runs, ["digest", *GOAL]))
    if reference is None:
        choices = [_stored(runs), _of_reference_methods(runs)]
        is_given = choices[0][0].notna() | choices[1][0].notna()
        choices += _from_the_runs(runs, is_given, needs_rival)
    elif reference == "best":
        choices = [(_least(runs, runs.cost), BEST_FOUND)]
    elif reference in set(runs.method):
        is_its = runs.method == reference
        choices = [(_least(runs, runs.cost.where(is_its)), f"least cost of method {reference}")]
    elif os.path.isfile(reference):
        labels = {name: text for name, text in (where or {}).items() if name in runs}
        choices = [_from_file(selected(runs, labels), ReferenceFile(reference))]
    else:
        raise InputError(
            f"the reference {reference} is not best, a file, or a method of these runs"
        )
    value, kind = pd.Series(np.nan, runs.index), pd.Series("", runs.index, object)
    for own, own_kind in choices:
        is_taken = value.isna() & own.reindex(runs.index).notna()
        value, kind = value.mask(is_taken, own), kind.mask(is_taken, own_kind)
    costs = runs.cost.to_numpy(), value.to_numpy()
    runs = runs.assign(reference=value, reference_kind=kind, prd=prd(*costs))
    return selected(runs.assign(reached=reaches(*costs)), where)


def _least(runs: pd.DataFrame, values: pd.Series) -> pd.Series:
    return values.groupby(runs.problem).transform("min")


def _label(runs: pd.DataFrame, name: str) -> pd.Series:
    return runs[name].astype(object) if name in runs else pd.Series(None, runs.index, object)


def _stored(runs: pd.DataFrame) -> _Values:
    """A problem has one: that of its latest run with any."""
    kind = _label(runs, "reference_kind")
    # Earlier releases stored OR-Library's optima with its instances on any number of machines.
    is_foreign = kind.isna() & _label(runs, "set").isin(["wt40", "wt50", "wt100"])
    is_foreign &= (runs.machines > 1) & (_least(runs, runs.cost) < runs.reference)
    known = runs.assign(kind=kind.fillna("values stored with the runs"))
    latest = known[runs.reference.notna() & ~is_foreign].groupby("problem")
    return runs.problem.map(latest.reference.last()), runs.problem.map(latest.kind.last())


def _of_reference_methods(runs: pd.DataFrame) -> _Values:
    method = _label(runs, "reference_method").groupby(runs.problem).transform("last")
    kind = method.map(lambda name: f"least cost of method {name}")
    return _least(runs, runs.cost.where(runs.method.astype(object) == method)), kind


def _from_the_runs(runs: pd.DataFrame, is_given: pd.Series, needs_rival: bool) -> list[_Values]:
    """Proofs count only if a whole set has them: else the hard instances would drop out."""
    sets, best = numbered(runs, ["set", "machines", *GOAL]), _least(runs, runs.cost)
    is_open = ~is_given.groupby(sets).transform("any")
    optimum = _least(runs, runs.cost.where(runs.status == "optimal"))
    are_proved = (optimum.notna() | best.isna()).groupby(sets).transform("all")
    asked = runs.method + runs.options.map(
        lambda own: json.dumps(own | {"seed": 0}, sort_keys=True)
    )
    rivals = (asked + _label(runs, "code").map(str)).where(runs.cost.notna())
    has_rival = rivals.groupby(runs.problem).transform("nunique") > 1
    return [
        (optimum.where(is_open & are_proved), PROVED),
        (best.where(is_open & (has_rival | (not needs_rival))), BEST_FOUND),
    ]


def _from_file(runs: pd.DataFrame, file: ReferenceFile) -> _Values:
    if file.bare:
        raise InputError(
            f"{file.path}: it holds {len(file.bare)} bare values, "
            "and this needs a CSV with the columns instance and value"
        )
    problems = runs.drop_duplicates("problem")
    asked = zip(problems.instance, problems.options, problems.machines, strict=True)
    found, taken = {}, set[int]()
    for problem, (name, options, machines) in zip(problems.problem, asked, strict=True):
        if one := file.lookup(name, problem_of(options, machines)):
            if id(one) in taken:
                raise InputError(
                    f"{file.path} has one value for {name}, but these runs pose several problems "
                    "under that name: select the runs of one, or add a column that tells them apart"
                )
            found[problem] = one
            taken.add(id(one))
    if len(found) < len(problems):
        lacking = len(problems) - len(found)
        warnings.warn(f"{file.path} has no value for {lacking} instance(s).", stacklevel=4)
    values = runs.problem.map({problem: one.value for problem, one in found.items()})
    return values.astype(float), runs.problem.map({key: one.kind for key, one in found.items()})
