"""Tables of runs: their figures, their tests and their look."""

import csv
import io
import re
import shutil
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import gpu_sched as gs
from made_up_runs import NOT_RUN, made_up

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def holm(values):
    order = sorted(values)
    return [
        min(1, max(one * (len(order) - rank) for rank, one in enumerate(order) if one <= value))
        for value in values
    ]


def test_figures_by_hand(cli, tmp_path):
    costs = {"auto": [100, 100, 100, 100, 0, 0], "m2": [101, 102, 103, 106, 0, 7]}
    made_up(tmp_path, costs, [100] * 4 + [0, 0])
    words = "runs", "compare", tmp_path, "--format"
    auto, m2 = csv.DictReader(io.StringIO(cli(*words, "csv").stdout))
    assert list(auto)[:4] == ["method", "runs", "prd", "left_out"]
    assert (auto["prd"], auto["reached"], auto["left_out"], auto["p"]) == ("0.0", "6", "0", "")
    assert (m2["reached"], m2["left_out"], m2["instances"]) == ("1", "1", "6")
    found = [float(m2[name]) for name in ("prd", "prd_median", "prd_std", "rank", "p")]
    # Five differences, all one way.
    assert found == pytest.approx([2.4, 2, statistics.stdev([1, 2, 3, 6, 0]), 11.5 / 6, 2 / 2**5])
    against = cli(*words, "csv", "--reference", "m2", "--where", "method=auto").stdout
    (row,) = csv.DictReader(io.StringIO(against))
    assert (float(row["prd"]) < 0, row["reference_kind"]) == (True, "least cost of method m2")
    assert "| auto | 6 | **0.00** | **0.00** | 0.00 |" in cli(*words, "markdown").stdout
    assert r"m2 & 6 & 2.40 & 2.00 & 2.30 &" in cli(*words, "latex").stdout
    for style in ("table", "csv", "markdown", "latex"):
        text = cli(*words, style).stdout
        assert all(word in text for word in ("Wilcoxon", "Holm", "values stored with the runs"))
    assert "unknown column" in cli("runs", "compare", tmp_path, "--by", "colour", status=2).stderr


@pytest.mark.parametrize("count", [6, 20, 70])
def test_p_values_and_ranks_are_scipys(tmp_path, count):
    costs = np.random.default_rng(count).integers(900, 1100, (4, count)) + np.c_[[0, 9, 30, 60]]
    costs[1, :2] = costs[0, :2]
    runs = made_up(tmp_path, dict(zip("abcd", costs.tolist(), strict=True)))
    table = gs.compare(runs, baseline="a")
    raw = []
    for other in costs[1:]:
        changes = (other - costs[0]) / np.maximum(other, costs[0])
        raw.append(stats.wilcoxon(changes[changes != 0]).pvalue)
    assert table.p[1:].tolist() == pytest.approx(holm(raw), rel=1e-12)
    assert table["rank"].tolist() == pytest.approx(stats.rankdata(costs, axis=0).mean(axis=1))
    assert table.friedman_p.tolist() == pytest.approx([stats.friedmanchisquare(*costs).pvalue] * 4)


def test_a_run_with_no_solution_is_counted_and_comes_last(tmp_path):
    runs = made_up(tmp_path, {"steady": [12] * 8, "lucky": [10, *[None] * 7]}, [10] * 8)
    lucky, steady = gs.compare(runs).itertuples()
    assert (lucky.no_solution, lucky.prd, lucky.rank, steady.rank) == (7, 0, 15 / 8, 9 / 8)
    assert np.isnan(steady.p)
    assert lucky.p == pytest.approx(stats.wilcoxon([-1, *[2] * 7]).pvalue)
    assert "7 run(s) have no solution" in gs.format_table(gs.compare(runs))


def test_rivals_on_different_instances_cause_a_warning(cli, tmp_path):
    runs = made_up(tmp_path, {"a": [5, 6, 7], "b": [6, NOT_RUN, NOT_RUN]})
    with pytest.warns(UserWarning, match="different instances: 1 of 3"):
        assert gs.compare(runs).instances.tolist() == [3, 1]


def test_solvers_params_and_objectives_never_share_a_row(tmp_path):
    made_up(tmp_path, {"m2": [10, 10]}, options={"solver": "gurobi"}, solver="gurobi")
    made_up(tmp_path, {"m2": [20, 20]}, options={"solver": "highs"}, solver="highs")
    for value in (1, 2):
        runs = made_up(tmp_path, {"mine": [10 + value] * 2}, options={"params": {"seed": value}})
    for by in ("method", "jobs"):
        table = gs.compare(runs, by)
        assert table.solver.tolist() == ["gurobi", "highs", "", ""]
        assert table["params.seed"].tolist()[2:] == [1, 2]
        assert table.prd.tolist() == pytest.approx([0, 100, 10, 20])
    assert gs.compare(runs, baseline="m2,highs").p.isna().tolist() == [False, True, False, False]
    made_up(tmp_path / "goals", {"a": [10]})
    runs = made_up(tmp_path / "goals", {"a": [1]}, options={"objective": "late-jobs"})
    assert gs.compare(runs).objective.tolist() == ["late-jobs", "tardiness"]


def test_limits_part_rows_only_where_they_differ_on_an_instance(tmp_path):
    made_up(tmp_path, {"a": [5]}, options={"time_limit": 1})
    assert len(gs.compare(made_up(tmp_path, {"a": [5]}, options={"time_limit": 2}, size=4))) == 1
    runs = made_up(tmp_path, {"a": [4]}, options={"time_limit": 2})
    with pytest.warns(UserWarning, match="different instances"):
        assert gs.compare(runs).time_limit.tolist() == [1, 2]


def test_size_by_method(tmp_path):
    made_up(tmp_path, {"a_1": [100, 104], "b": [110, 130]}, [100, 100])
    table = gs.compare(made_up(tmp_path, {"a_1": [300], "b": [201]}, [200], size=4), "jobs")
    lines = gs.format_table(table, "latex", wide=True).splitlines()
    assert r"\multicolumn{3}{c}{a\_1} & \multicolumn{3}{c}{b}" in lines[2]
    assert lines[4:12] == [
        r"jobs & mean & median & std & mean & median & std \\",
        r"\midrule",
        r"3 & \textbf{2.00} & \textbf{2.00} & 2.83 & 20.00 & 20.00 & 14.14 \\",
        r"4 & 50.00 & 50.00 & -- & \textbf{0.50} & \textbf{0.50} & -- \\",
        r"\midrule",
        r"all & 18.00 & \textbf{4.00} & 27.78 & \textbf{13.50} & 10.00 & 15.06 \\",
        r"Friedman rank & \textbf{1.33} &  &  & 1.67 &  &  \\",
        r"p (Holm) & 1.0000 &  &  & -- &  &  \\",
    ]
    text = gs.format_table(table, "csv", wide=True, measures=["prd"])
    assert text.splitlines() == ["jobs,a_1 prd,b prd", "3,2.0,20.0", "4,50.0,0.5"]
    assert re.search(r"\n +4 +50.00 +0.50\n", gs.format_table(table, wide=True, measures=["prd"]))
    with pytest.raises(gs.InputError, match="group by two"):
        gs.format_table(gs.compare(gs.load_runs(tmp_path)), wide=True)


@pytest.mark.parametrize("kind", ["convergence", "time-to-target", "profile"])
def test_legends_stay_inside(tmp_path, kind):
    names = [f"a_method_with_a_very_long_name_indeed:number_{number}" for number in range(16)]
    runs = made_up(tmp_path, {name: [10, 12] for name in names}, [10, 10])
    figure = Figure((5.6, 3.6), layout="constrained")
    ax = gs.plot_runs(runs, kind, ax=figure.subplots())
    figure.draw_without_rendering()
    legend, plot = ax.get_legend().get_window_extent(), ax.get_window_extent()
    assert plot.contains(*legend.min)
    assert plot.contains(*legend.max)
    assert "values stored" in ax.get_title("left")


def test_stores_of_every_format_compare_with_new_runs(cli, tmp_path):
    for path in Path(__file__).parent.glob("stores/version-[12]/*.h5"):
        shutil.copy(path, tmp_path)
    old = gs.load_runs(tmp_path)
    runs = made_up(tmp_path, {"mine": [5, 6]}, [5, 5], cpu_seconds=2.5, settings={"k": 1})
    is_new = ~runs.id.isin(old.id)
    assert runs.cpu_seconds.isna().tolist() == (~is_new).tolist()
    assert runs.settings.tolist() == [{"k": 1} if new else {} for new in is_new]
    with pytest.warns(UserWarning, match="different instances|mixes kinds"):
        assert gs.compare(runs).runs.sum() == len(old) + 2 == 9
    cli("runs", "pack", tmp_path, tmp_path.with_suffix(".h5"))
    assert (
        gs.load_runs(tmp_path.with_suffix(".h5"))
        .drop(columns="schedule")
        .equals(runs.drop(columns="schedule"))
    )


def test_frames_may_be_joined_and_cut(tmp_path):
    first = made_up(tmp_path / "a", {"a": [10, 10]}, options={"params": {"k": 1}})
    second = made_up(tmp_path / "b", {"a": [11, 13]}, options={"params": {"k": 2}})
    table = gs.compare(pd.concat([first, second]))
    assert (table.k.tolist(), table.runs.tolist(), table.prd.tolist()) == ([1, 2], [2, 2], [0, 20])
    assert "| 2 | 20.00 |" in gs.format_table(table[["k", "prd"]][1:], "markdown")
