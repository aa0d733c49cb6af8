"""Routes in files, on the command line, in the store and in campaigns."""

import csv
import json
import re

import pytest

import gpu_sched as gs
from gpu_sched.formats.json_format import to_json
from route_cases import ALL_RULES, seeded

pytestmark = pytest.mark.xdist_group("routes")
JOB_SHOP = "4 2\n0 3 1 2\n1 4 0 1\n0 2 1 0\n1 5 0 10\n"
FLEXIBLE = "2 3 1.5\n2 1 1 3 2 2 4 3 5\n1 2 1 2 3 6\n"
HYBRID = "3\n2\n2 1\n4 2\n3 5\n1 1\n"


def read(tmp_path, text, **options):
    (tmp_path / "shop.txt").write_text(text)
    return gs.read(tmp_path / "shop.txt", **options)


@pytest.mark.parametrize(
    ("text", "format", "first_route"),
    [
        (JOB_SHOP, "job-shop", [{"1": 3}, {"2": 2}]),
        ("# a note\n" + JOB_SHOP.replace("\n", "\r\n"), "job-shop", [{"1": 3}, {"2": 2}]),
        ("2 2\n1 3 2 2\n2 4 1 1\n", "job-shop", [{"1": 3}, {"2": 2}]),
        ("2 2\n1 3 0 2 1 1\n0 4\n", "job-shop", [{"2": 3}, {"1": 2}, {"2": 1}]),
        (FLEXIBLE, "fjs", [{"1": 3}, {"2": 4, "3": 5}]),
        (FLEXIBLE.replace(" 1.5", ""), "fjs", [{"1": 3}, {"2": 4, "3": 5}]),
        ("1 2\n1 2 0 7 1 8\n", "fjs", [{"1": 7, "2": 8}]),
        (HYBRID, "hybrid-flow", [{"1": 4, "2": 4}, {"3": 2}]),
        ("2\n3\n1 1 1\n4 2 1\n3 5 1\n", "hybrid-flow", [{"1": 4}, {"2": 2}, {"3": 1}]),
    ],
)
def test_formats_are_found_from_the_content(tmp_path, text, format, first_route):
    instance = read(tmp_path, text)
    assert (instance.file.format, instance.routes[0]) == (format, first_route)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (JOB_SHOP[:-5], "line 5: the data ends too soon"),
        (JOB_SHOP + "1 1 0 1\n", "line 6: 4 more numbers"),
        (JOB_SHOP.replace("1 5", "7 5"), "line 5: there is no machine 7"),
        (JOB_SHOP.replace("10", "-1"), "line 5: -1 .* is negative"),
        (JOB_SHOP.replace("10", "x"), "line 5: 'x'"),
        (FLEXIBLE[:-3], "line 3: the data ends too soon"),
        (FLEXIBLE.replace("2 3 1.5", "3 3"), "before the number of operations of job 3"),
        (FLEXIBLE.replace("3 6", "9 6"), "line 3: there is no machine 9"),
        (HYBRID[:-3], "line 6: the data ends too soon"),
        ("3 2\n0 3 1 2\n0 4 1 1\n0 1 1 1\n", "--format job-shop"),
    ],
)
def test_damaged_files_are_refused(tmp_path, text, message):
    with pytest.raises(gs.InputError, match=f"shop.txt: .*{message}"):
        read(tmp_path, text)


def test_a_due_factor_is_exact(tmp_path):
    instance = read(tmp_path, "5 2\n" + "1 60 0 40\n" * 5, due_factor=1.15)
    assert int(1.15 * 100) == 114
    assert (instance.due.tolist(), instance.weight.tolist()) == ([115] * 5, [4, 2, 2, 2, 1])
    with pytest.raises(gs.InputError, match="due_factor applies to the job-shop"):
        read(tmp_path, '{"duration": [1]}', due_factor=1.3)


@pytest.mark.parametrize(
    ("folder", "format"),
    [("job-shop", "job-shop"), ("flexible", "fjs"), ("hybrid-flow", "hybrid-flow")],
)
def test_the_public_sets_are_recognised_whatever_their_names(benchmarks, tmp_path, folder, format):
    with open(benchmarks / folder / "reference.csv") as file:
        values = {row["instance"]: int(row["value"]) for row in csv.DictReader(file)}
    for path in (one for one in (benchmarks / folder).iterdir() if one.suffix != ".csv"):
        instance = read(tmp_path, path.read_text())
        result = gs.solve(instance, "makespan", iterations=1, device="cpu")
        assert instance.file.format == format
        assert 0.6 * values[path.stem] < result.bound <= values[path.stem] <= result.cost


def test_a_campaign_finds_the_reference_of_each_due_factor(benchmarks):
    path, options = benchmarks / "job-shop" / "la01.txt", {"iterations": 800, "device": "cpu"}
    for factor, objective, value in (1.3, "tardiness", 2299), (1.5, "makespan", 666):
        runs = gs.bench([gs.read(path, due_factor=factor)], objective=objective, **options)
        assert runs.reference.tolist() == runs.cost.tolist() == [value]
    assert gs.bench([gs.read(path, due_factor=1.4)], iterations=1).reference.isna().all()


@pytest.mark.parametrize("shop", [ALL_RULES, "stages+available"])
def test_json_keeps_an_instance(tmp_path, shop):
    instance = seeded(5, 3, 3, shop=shop)
    assert read(tmp_path, json.dumps(to_json(instance))) == instance


@pytest.mark.parametrize("kind", ["job-shop", "fjs", "hybrid-flow"])
def test_generated_shops_can_be_solved(cli, tmp_path, kind):
    size = ["--stages", "2,1,2"] if kind == "hybrid-flow" else ["--machines", 5]
    rules = "--families", 2, "--deadline-share", 0.5, "--tardiness", 0.6
    cli("generate", kind, "--jobs", 6, "--count", 1, *size, *rules, "-o", tmp_path / "a.json")
    instance = gs.read(tmp_path / "a.json")
    assert (len(instance), instance.machines) == (6, 5)
    assert instance.routing.has_choice == (kind != "job-shop")
    assert gs.solve(instance, iterations=20).schedule.keeps_deadlines


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize(
    "names", [["007", "=1+1", "job", "Total", "é"], ["a", " a", "", "b\n", "c"]]
)
def test_a_plan_file_is_read_back(cli, tmp_path, suffix, names):
    shop, plan = tmp_path / "shop.json", tmp_path / f"plan.{suffix}"
    shop.write_text(json.dumps(to_json(seeded(5, 3, 3, shop=ALL_RULES).replace(names=names))))
    (solved,) = cli("solve", shop, "--iterations", 9, "-o", plan, "--json").objects
    (costed,) = cli("evaluate", shop, plan, "--json").objects
    (kept,) = cli("solve", shop, "--start-from", plan, "--iterations", 0, "--json").objects
    assert solved["operations"] == costed["operations"] == kept["operations"]
    assert solved["cost"] == costed["cost"]


def test_an_edited_plan_is_costed_or_refused_with_its_cause(cli, tmp_path):
    (shop := tmp_path / "shop.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")

    def evaluated(rows, status=0):
        (tmp_path / "plan.csv").write_text(rows.replace(" ", "\n"))
        words = "evaluate", shop, tmp_path / "plan.csv", "--objective", "makespan"
        return cli(*words, status=status).output

    assert "Cost 6" in evaluated("job,step,machine 1,1.0,1 2,1,2 1,2,2 2,2,1 Total,6,")
    assert "Cost 10" in evaluated("Machine;Job 1;1 2;1 2;2 1;2")
    assert "Cost 10" in cli("evaluate", shop, "1,2;1,2", "--objective", "makespan").output
    for rows, cause in {
        "job,step,machine 2,2,1 1,1,1 1,2,2 2,1,2": "plan.csv: the plan deadlocks",
        "job,step,machine 1,1,1 9,1,2": "row 3: there is no job '9'",
        "job,step,machine 1,1,Saw": "row 2: job '1' is on 'Saw'",
        "job,step,machine 1,x,1": "row 2: the step 'x'",
        "job,step,machine 1,1,1": "2nd step of job '1' is missing",
        "job,step,machine": "no rows",
        "job 1 2": "a row for each operation",
    }.items():
        assert cause in evaluated(rows, status=2)


def test_the_example_is_shown_by_machine_and_reported(cli, data, tmp_path):
    page = tmp_path / "plan.html"
    shown = cli("solve", data / "workshop.json", "--report", page, "--duration-cv", 0.1).output
    assert "proved optimal" in shown
    assert re.search(r"Lathe: 3 operations.*\n.*job +step +start +finish", shown)
    assert all(text in page.read_text() for text in ("Operations, by machine", "Gantt", "Risk"))
    assert "first in the file" in cli("evaluate", data / "workshop.json").output
    frame = gs.solve(gs.read(data / "workshop.json")).to_frame()
    assert (len(frame), frame["late by"].count()) == (16, 6)


@pytest.mark.parametrize("shop", [ALL_RULES, "stages"])
def test_stored_runs_are_verified_replayed_and_exported(cli, tmp_path, shop):
    path, store, instance = tmp_path / "shop.json", tmp_path / "runs", seeded(9, 4, 3, shop=shop)
    path.write_text(json.dumps(to_json(instance)))
    (solved,) = cli("solve", path, "--iterations", 9, "--store", store, "--json").objects
    (run,) = gs.load_runs(store).itertuples()
    assert gs.evaluate(instance, run.schedule.operations).cost == run.cost == solved["cost"]
    assert "the same sequence" in cli("runs", "replay", store).output
    cli("runs", "verify", store)
    exported = json.loads(cli("runs", "export", store, "--format", "json").stdout)
    assert gs.evaluate(instance, exported["operations"]).cost == run.cost


def test_the_stability_command_takes_methods_and_plan_files(cli, data, tmp_path):
    shop, plan = data / "workshop.json", tmp_path / "plan.csv"
    cli("evaluate", shop, "-o", plan)
    words = "--methods", "auto,robust", "--sequence", plan, "--scenarios", 10, "--iterations", 9
    rows = cli("stability", shop, *words, "--store", tmp_path / "runs", "--json").objects
    assert [row["method"] for row in rows] == ["auto", "robust", "given 1"]
    assert 0 <= rows[0]["delta"] < rows[2]["delta"]
