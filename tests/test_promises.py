"""What was written against a release, or stored by one, goes on working."""

import shutil
from pathlib import Path

import pytest

import gpu_sched as gs
import interface
import searches

pytestmark = pytest.mark.xdist_group("tardiness")
RELEASED = Path(__file__).with_name("released")
WEEK = [
    *("--start", "2027-03-01T08:00", "--hours", "Mon-Fri 08:00-16:00"),
    *("--holidays", "2027-03-04", "--setups", RELEASED / "plans" / "changeovers.csv"),
]


def test_the_interface_only_grows():
    present, stored = interface.present(), set(interface.stored())
    given_a_default = {line.partition(" = ")[0] for line in present if line.startswith("keyword")}
    assert not stored - present - given_a_default, "these were promised"
    assert not present - stored, "tests/interface.py says how to add these"


@pytest.mark.parametrize("kind", ["csv", "tsv", "xlsx", "json"])
@pytest.mark.parametrize(
    ("jobs", "reading", "cost"), [("week.csv", WEEK, 499 / 12), ("flow-shop.json", [], 24)]
)
def test_released_plan_files_open(cli, jobs, reading, cost, kind):
    jobs = RELEASED / "plans" / jobs
    plan = jobs.with_name(f"{jobs.stem}-plan.{kind}")
    (costed,) = cli("evaluate", jobs, plan, *reading, "--json").objects
    unchanged = ["--start-from", plan, "--iterations", 0, "--device", "cpu"]
    (started,) = cli("solve", jobs, *unchanged, *reading, "--json").objects
    frozen = ["--replan", plan, "--freeze", 1000, "--device", "cpu"]
    (replanned,) = cli("solve", jobs, *frozen, *reading, "--json").objects
    assert costed["cost"] == started["cost"] == replanned["cost"] == cost
    assert costed["sequence"] == started["sequence"]


@pytest.fixture
def campaign(tmp_path):
    return shutil.copytree(RELEASED / "campaign", tmp_path / "campaign")


def test_a_released_campaign_resumes_with_nothing_to_redo(cli, campaign):
    before = set(gs.load_runs(campaign / "runs").id)
    table = cli("bench", campaign / "campaign.toml").stdout
    assert set(gs.load_runs(campaign / "runs").id) == before
    assert len(before) == 24
    assert "tabu-swap" in table


def test_replay_of_an_older_search_checks_the_stored_order(cli, campaign):
    lines = cli("runs", "replay", campaign / "runs").stdout.splitlines()
    assert len(lines) == 24
    assert all("cost hold" in line and "search has since changed" in line for line in lines)


@pytest.mark.long
def test_the_search_changes_only_with_its_version(cli):
    lines = cli("runs", "replay", searches.STORED, "--device", "cpu").stdout.splitlines()
    assert len(lines) == len(list(searches.tasks()))
    assert all(line.endswith("the same sequence") for line in lines), searches.__doc__
