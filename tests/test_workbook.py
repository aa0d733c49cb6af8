"""The workbook for the floor, as another library reads it."""

from datetime import datetime, timedelta

import openpyxl
import pytest
from openpyxl.utils import range_boundaries

from workbooks import as_csv

pytestmark = pytest.mark.xdist_group("floor")


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.fixture
def written(cli, tmp_path):
    def write(*words):
        (plan,) = cli(*words, "--output", path := tmp_path / "plan.xlsx", "--json").objects
        return plan, openpyxl.load_workbook(path)

    return write


def test_each_machine_has_its_own_work_with_dates_and_changeovers(written, data):
    plan, book = written("solve", data / "moulding" / "tuesday.toml", "--iterations", 20)
    assert book.sheetnames == ["Plan", "P1", "P2", "P3", "Late orders"]
    assert [row["Order"] for row in records(book["Plan"])] == plan["sequence"]
    jobs = {one["job"]: one for one in plan["schedule"]}
    for machine, queue in zip(plan["machines"], plan["sequences"], strict=True):
        assert [row["job"] for row in records(book[machine])] == queue
        for row in records(book[machine]):
            own = jobs[row["job"]]
            assert [row["start"], row["finish"]] == [
                datetime.fromisoformat(own[end]) for end in ("start", "finish")
            ]
            assert (row["changeover (h:mm)"] or timedelta()) == timedelta(hours=own["setup"])
            assert row["late by (h:mm)"] == timedelta(hours=own["late_by"])
            assert row["Mould"].startswith("W")
    titles = [cell.value for cell in book["P1"][1]]
    printed = titles[: range_boundaries(book["P1"].print_area.split("!")[1])[2]]
    assert {"Customer", "Qty", "Mould"} <= set(printed)
    assert {"Weight", "Presses"} <= set(titles) - set(printed)
    assert records(book["Plan"])[0]["Ship by"] == datetime(2027, 4, 7)
    late = sorted((one for one in jobs.values() if one["late_by"]), key=lambda one: -one["late_by"])
    assert (
        [row["job"] for row in records(book["Late orders"])] == [one["job"] for one in late] != []
    )
    marked = {row[0].value for row in book["Plan"].iter_rows(2) if row[0].fill.fill_type}
    assert marked == {one["job"] for one in late}
    for sheet in book:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)
        assert (sheet.page_setup.orientation, sheet.print_title_rows) == ("landscape", "$1:$1")
        assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_a_fraction_shows_two_places_and_its_unit_and_keeps_its_digits(written, tmp_path):
    (jobs := tmp_path / "list.csv").write_text("job,duration (min),due (h)\na,1475,0\n")
    _, book = written("evaluate", jobs)
    (late,) = (column[1] for column in book["Plan"].columns if column[0].value == "late by")
    assert (late.value, late.number_format) == (pytest.approx(1475 / 60), '0.00 "h"')
    assert records(book["Late orders"])[0]["late by (hours)"] == late.value


@pytest.mark.parametrize(
    "name", ["orders.csv", "presses.csv", "flow-shop.json", "workshop.json", "assembly.json"]
)
def test_the_machines_sheets_hold_every_operation_once(written, cli, data, tmp_path, name):
    plan, book = written("solve", data / name, "--iterations", 0)
    sheets = book.worksheets[1:-1]
    for sheet, load in zip(sheets, plan["loads"], strict=True):
        own = [one for one in plan["operations"] if one["machine"] == load["machine"]]
        assert [row["job"] for row in records(sheet)] == [one["job"] for one in own]
    (again,) = cli("evaluate", data / name, tmp_path / "plan.xlsx", "--json").objects
    assert again["operations"] == plan["operations"]


def test_any_machine_gets_a_sheet_and_no_cell_is_a_formula(written, cli, tmp_path):
    names = ["Plan", "late orders", "A:B", "A?B", "'x'", "=1+1", "&P", "L" * 40, "L" * 40 + "2"]
    rows = [[f"=J{job}", 1, 0, name, "=2+2"] for job, name in enumerate(names)]
    (jobs := tmp_path / "list.csv").write_text(
        as_csv([["job", "duration", "due", "machine", "=note"], *rows])
    )
    plan, book = written("solve", jobs, *(column := ("--column", "machine=machine")))
    assert len(book.sheetnames) == len(names) + 2
    assert [[row["job"] for row in records(one)] for one in book.worksheets[1:-1]] == plan[
        "sequences"
    ]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    for words in ((jobs, tmp_path / "plan.xlsx"), (tmp_path / "plan.xlsx",)):
        assert (
            cli("evaluate", *words, *column, "--json").objects[0]["sequences"] == plan["sequences"]
        )


def test_a_replan_lists_its_changes(written, tmp_path):
    (jobs := tmp_path / "list.csv").write_text("job,duration,due\na,4,4\nb,3,3\nnew,1,9\n")
    (old := tmp_path / "old.csv").write_text("job,machine\ngone,Mill\na,Saw\nb,Saw\n")
    _, book = written("solve", jobs, "--machines", "Saw,Mill", "--replan", old, "--freeze", 1)
    assert {row["job"]: row["change"] for row in records(book["Changes"])} == {
        "b": "moved from Saw to Mill",
        "new": "new",
        "gone": "gone from the list",
    }
