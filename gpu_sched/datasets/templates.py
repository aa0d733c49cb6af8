"""Small workbooks that are filled in, for a planner to type their own orders over."""

import io
from typing import Any

Sheets = dict[str, list[list[Any]]]
_NAMES = ["A-101", "A-102", "A-103", "A-104", "A-105"]
_ITEMS = ["Shaft", "Flange", "Shaft", "Cover", "Flange"]
_TERMS = {"Due (h)": [8, 6, 16, 10, 12], "Weight": [1, 3, 1, 2, 1]}
_FAMILIES = {"Family": ["Red", "Blue", "Red", "White", "Blue"]}
_STAGES = {
    "Cutting time (h)": [4, 2, 5, 3, 2.5],
    "Welding time (h)": [2, 1.5, 3, 1, 2],
    "Painting time (h)": [1, 1, 2, 0.5, 1],
}
_ADVICE = [
    "Type your own orders over these. Keep the titles, and add any columns that you like.",
    "Then run: gpu-sched solve THIS_FILE --output plan.xlsx",
    "The due column counts hours from the start of the plan. For dates, title it Due, and add "
    "--start with the time at which work begins.",
    "A higher weight makes an hour of lateness cost more.",
]
_ADVICE_BY_SHOP = {
    "one-machine": "Changeovers has a row for the family before, and a column for the one after.",
    "parallel": "List the machines that can run an order, or leave the cell empty for any. "
    "A machine with a lower efficiency takes longer.",
    "flow": "Every order passes the machines from left to right. Add a column for each machine.",
    "hybrid-flow": "Every order passes the stages from left to right, on any of their machines.",
    "job": "Routing has a row for each step of an item, which any machine of its centre may do.",
}


def _rows(columns: dict[str, Any]) -> list[list[Any]]:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _orders(columns: dict[str, list[Any]]) -> Sheets:
    return {"Orders": _rows({"Order": _NAMES} | columns | _TERMS)}


def _sheets(shop: str) -> Sheets:
    hours = {"Duration (h)": [4, 2, 5, 3, 2.5]}
    if shop == "one-machine":
        pairs: list[Any] = [["Minutes", "White", "Red", "Blue"], ["White", 0, 15, 15]]
        pairs += [["Red", 60, 0, 30], ["Blue", 60, 45, 0]]
        return _orders(hours | _FAMILIES) | {"Changeovers": pairs}
    if shop == "parallel":
        allowed = {"Machine": ["Press 1", "Press 1, Press 2", "", "Press 2, Press 3", "Press 3"]}
        machines = {"Machine": ["Press 1", "Press 2", "Press 3"], "Efficiency": [1, 0.8, 0.5]}
        changes = {"Family": ["White", "Red", "Blue"], "Changeover (min)": [60, 30, 45]}
        return _orders(hours | allowed | _FAMILIES) | {
            "Machines": _rows(machines),
            "Families": _rows(changes),
        }
    if shop == "flow":
        return _orders(_STAGES)
    if shop == "hybrid-flow":
        counts = {"Stage": ["Cutting", "Welding", "Painting"], "Machines": [2, 1, 1]}
        return _orders(_STAGES) | {"Stages": _rows(counts)}
    routing = {
        "Item": ["Shaft"] * 3 + ["Flange"] * 2 + ["Cover"] * 2,
        "Step": [10, 20, 30, 10, 20, 10, 20],
        "Work centre": ["Sawing", "Turning", "Milling", "Milling", "Turning", "Sawing", "Milling"],
        "Setup (min)": [15, 30, 30, 30, 15, 15, 45],
        "Minutes per piece": [3, 9, 3, 6, 12, 1.5, 3],
    }
    machines = {
        "Work centre": ["Sawing", "Turning", "Turning", "Milling"],
        "Machine": ["Saw", "Lathe 1", "Lathe 2", "Mill"],
    }
    return _orders({"Item": _ITEMS, "Quantity": [30, 20, 40, 50, 15]}) | {
        "Routing": _rows(routing),
        "Machines": _rows(machines),
    }


def template(shop: str) -> bytes:
    """An XLSX workbook for one of `choices.TEMPLATES`."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True, "bottom": 1})
        for name, (titles, *rows) in _sheets(shop).items():
            sheet = workbook.add_worksheet(name)
            sheet.write_row(0, 0, titles, bold)
            for number, row in enumerate(rows, 1):
                sheet.write_row(number, 0, row)
            sheet.set_column(0, len(titles) - 1, 18)
            sheet.freeze_panes(1, 0)
        workbook.add_worksheet("Read me").write_column(0, 0, [*_ADVICE, _ADVICE_BY_SHOP[shop]])
    return content.getvalue()
