"""Data moves one way, and so do imports. docs/architecture.md describes the parts."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
KERNELS, LIBRARY, CLI = "gpu_sched_kernels", "gpu_sched", "gpu_sched_cli"
PARTS = [
    "errors", "limits", "choices", "support", "model", "result", "datasets", "formats", KERNELS,
    "devices", "options", "encoding", "tracking", "search", "prices", "proofs", "milp", "risk",
    "methods", "solving", "runs", "report", "campaign", "studies", "__init__", CLI,
]  # fmt: skip
"""Each imports only those before it."""
LEVEL = {part: level for level, part in enumerate(PARTS)}


def imports():
    """(importer, imported) as dotted names, including imports inside functions."""
    for folder in (ROOT / "kernels" / KERNELS, ROOT / LIBRARY, ROOT / "cli" / CLI):
        for path in folder.rglob("*.py"):
            importer = ".".join(path.relative_to(folder.parent).with_suffix("").parts)
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    assert not getattr(node, "level", 0), f"{importer} has a relative import"
                    prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    yield from ((importer, prefix + alias.name) for alias in node.names)


def part_of(name):
    package, part, *_ = f"{name}.__init__".split(".")
    if package != LIBRARY:
        return package
    return part if part in LEVEL else "__init__"


def test_every_part_has_a_place_and_few_are_loose():
    files = (ROOT / LIBRARY).rglob("*.py")
    assert {path.relative_to(ROOT).with_suffix("").parts[1] for path in files} <= LEVEL.keys()
    assert len(list((ROOT / LIBRARY).glob("[!_]*.py"))) <= 6


def test_no_part_imports_a_later_one():
    own = [pair for pair in imports() if pair[1].startswith(LIBRARY)]
    assert len(own) > 100
    assert [pair for pair in own if LEVEL[part_of(pair[0])] < LEVEL[part_of(pair[1])]] == []


def test_searches_and_provers_know_nothing_of_solve():
    used = {part_of(used) for name, used in imports() if part_of(name) in ("search", "proofs")}
    assert "tracking" in used
    assert not used & {"options", "result"}


def test_kernels_stand_alone():
    used = {imported.split(".")[0] for name, imported in imports() if name.startswith(KERNELS)}
    assert used & {KERNELS, LIBRARY, CLI} == {KERNELS}


def test_only_the_back_end_touches_cuda():
    users = {name for name, imported in imports() if imported.startswith(("numba.cuda", "cupy"))}
    assert users == {f"{KERNELS}.backend.cuda", f"{LIBRARY}.devices.cuda"}
