import csv
import os
import re

import openpyxl
import pytest
from matplotlib.figure import Figure

import gpu_sched as gs
from gpu_sched.report.text import at_least, number
from workbooks import as_csv

pytestmark = pytest.mark.xdist_group("tardiness")
HOSTILE = ["=1+1", "<img src=http://127.0.0.1:9/x>", "$x^{$", "\x1b[31mred", "007", "_a, b"]


@pytest.fixture
def week(data):
    return [
        data / "week.csv",
        "--start",
        "2027-03-01T08:00",
        "--hours",
        "Mon-Fri 08:00-16:00",
        "--setups",
        data / "changeovers.csv",
    ]


@pytest.fixture
def hostile(tmp_path):
    rows = [[name, 2 + job, 9 - job, f"@SUM({job})"] for job, name in enumerate(HOSTILE)]
    (tmp_path / "hostile.csv").write_text(
        as_csv([["job", "duration", "due", "</td><script>"], *rows])
    )
    return tmp_path / "hostile.csv"


def test_terminal_shows_late_jobs_and_savings(cli):
    run = cli("solve", "-", stdin="job,duration,due,weight,colour\na,4,4,1,red\nb,2,5,5,blue\n")
    assert "Late: 1 of 2 jobs (a)" in run.stdout
    assert "Saves 3 (60%) against the file's own order, which costs 5" in run.stdout
    assert "earliest due first" in run.stdout
    assert "Ignored columns: 'colour'" in run.stderr


def test_plan_shows_dates_and_pauses_overnight(cli, week):
    schedule = cli("evaluate", *week, "--json").objects[0]["schedule"]
    # 10 min setup, 5:30 of work, 15 min changeover; then 2:05 on Monday and 0:55 on Tuesday.
    assert (schedule[1]["start"], schedule[1]["finish"]) == (
        "2027-03-01T13:55:00",
        "2027-03-02T08:55:00",
    )
    assert schedule[1]["late_by"] == pytest.approx(55 / 60)


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "json"])
def test_output_is_read_back(cli, week, hostile, tmp_path, ending):
    plan = tmp_path / f"plan.{ending}"
    for source in (week, [hostile]):
        (solved,) = cli("solve", *source, "--output", plan, "--json").objects
        for words in ([*source, plan], *([[plan, *source[1:]]] if ending != "json" else [])):
            (again,) = cli("evaluate", *words, "--json").objects
            assert (again["sequence"], again["cost"]) == (solved["sequence"], solved["cost"])


def test_output_keeps_other_columns_and_takes_hand_edits(cli, week, tmp_path):
    plan = tmp_path / "plan.csv"
    cli("solve", *week, "--output", plan)
    header, *rows = csv.reader(plan.read_text().splitlines())
    assert {(row[0], row[1]) for row in rows} >= {("Railings", "Site B"), ("Sills", "Site C")}
    rows.sort(key=lambda row: row[0] != "Railings")
    plan.write_text(as_csv([header, *rows], ";"))
    assert cli("evaluate", *week, plan, "--json").objects[0]["sequence"] == [row[0] for row in rows]
    cli("solve", plan, *week[1:], "--output", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text().splitlines()[0] == ";".join(header)
    plan.write_text(as_csv([header, *rows[1:]]))
    assert "'Railings' is missing" in cli("evaluate", *week, plan, status=2).stderr


def test_an_existing_file_is_replaced_only_by_a_complete_one(cli, hostile, tmp_path, monkeypatch):
    assert "input file" in cli("solve", hostile, "--output", hostile, status=2).stderr
    (tmp_path / "plan.csv").write_text("yesterday")

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    cli("solve", hostile, "--output", tmp_path / "plan.csv", status=1)
    assert (tmp_path / "plan.csv").read_text() == "yesterday"


def test_text_stays_text(cli, hostile, tmp_path):
    assert "\x1b" not in cli("solve", hostile, "--output", tmp_path / "plan.xlsx").output
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert {cell.data_type for cell in (*sheet["A"], *sheet["D"])} == {"s"}
    assert {"=1+1", "007"} <= {cell.value for cell in sheet["A"]}
    cli("solve", hostile, "--output", tmp_path / "plan.csv")
    cells = [
        cell for row in csv.reader((tmp_path / "plan.csv").read_text().splitlines()) for cell in row
    ]
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_plots_draw_on_the_axis_given(hostile):
    instance, figure = gs.read(hostile), Figure()
    result, axes = gs.solve(instance, device="cpu"), figure.subplots(3)
    risk = gs.stability(instance, [result.sequence], due_cv=0.2, reference=None, device="cpu")
    drawn = (
        gs.plot_gantt(instance, result, axes[0]),
        gs.plot_convergence(result, axes[1]),
        gs.plot_risk(instance, risk, axes[2]),
    )
    figure.draw_without_rendering()
    assert list(drawn) == list(axes)
    bars = [path.vertices[:2, 0].tolist() for path in axes[0].collections[0].get_paths()]
    assert bars == [
        [result.schedule.start[job], result.schedule.finish[job]] for job in result.sequence
    ]
    assert axes[1].lines[0].get_ydata()[-1] == result.cost


def test_people_see_round_numbers_and_files_keep_every_digit(cli, tmp_path):
    (tmp_path / "list.csv").write_text("job,duration (min),due (h)\na,1475,0\n")
    plan, report = tmp_path / "plan.csv", tmp_path / "plan.html"
    words = ["evaluate", tmp_path / "list.csv", "a"]
    for text in (cli(*words, "--output", plan, "--report", report).stdout, report.read_text()):
        assert "24.58" in text
        assert "24.583" not in re.sub("(?s)<script.*</script>", "", text)
    assert plan.read_text().split()[-1].endswith(f",{1475 / 60}")
    assert cli(*words, "--json").objects[0]["cost"] == 1475 / 60


@pytest.mark.parametrize(
    ("value", "rounded", "bound"),
    [
        (24.589, "24.59", "24.58"),
        (0.00456, "0.0046", "0.0045"),
        (1.15, "1.15", "1.15"),
        (-2.001, "-2", "-2.01"),
        (2**60 + 1, str(2**60 + 1), str(2**60 + 1)),
    ],
)
def test_a_bound_is_rounded_down(value, rounded, bound):
    assert (number(value), at_least(value)) == (rounded, bound)
