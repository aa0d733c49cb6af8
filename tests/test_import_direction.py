"""Data moves one way, and so do imports. docs/developing.md describes the parts."""

import ast
import functools
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
KERNELS, LIBRARY, CLI = "gpu_sched_kernels", "gpu_sched", "gpu_sched_cli"
PARTS = [
    "errors", "limits", "choices", "support", "model", "result", "datasets", "formats", KERNELS,
    "devices", "options", "encoding", "tracking", "search", "relaxation", "exact", "shops", "milp",
    "risk", "methods", "papers", "solving", "planning", "runs", "report", "campaign", "studies",
    "__init__", CLI,
]  # fmt: skip
"""Each imports only those before it."""
LEVEL = {part: level for level, part in enumerate(PARTS)}


@functools.cache
def modules():
    """All the nodes of each module, by its dotted name."""
    return {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): list(
            ast.walk(ast.parse(path.read_text()))
        )
        for folder in (ROOT / "kernels" / KERNELS, ROOT / LIBRARY, ROOT / "cli" / CLI)
        for path in folder.rglob("*.py")
    }


def imports():
    """(importer, imported) as dotted names, including imports inside functions."""
    for importer, nodes in modules().items():
        for node in nodes:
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


def test_no_modules_import_each_other_in_a_circle():
    graph = {name.removesuffix(".__init__"): set() for name in modules()}
    for importer, name in imports():
        module = name if name in graph else name.rpartition(".")[0]
        graph[importer.removesuffix(".__init__")] |= {module} & graph.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def asks_for_the_kind(node):
    """A flow shop is a problem with several columns of durations, hence the comparison."""
    if isinstance(node, ast.Compare):
        return ast.unparse(node.left).endswith("problem.machines")
    if not isinstance(node, ast.Attribute):
        return False
    owner = ast.unparse(node.value)
    is_told = node.attr in ("is_parallel", "queue_count", "has_choice")
    is_told |= node.attr == "shop" and owner.endswith(("instance", "all_machines"))
    return is_told or (node.attr in ("queues", "work") and owner.endswith("problem"))


def test_only_the_shops_the_model_and_the_readers_ask_for_the_kind_of_shop():
    asking = {name for name, nodes in modules().items() if any(map(asks_for_the_kind, nodes))}
    assert set(map(part_of, asking)) == {"shops", "model", "formats"}
    of_one_kind = f"{LIBRARY}.shops.permutation", f"{LIBRARY}.shops.parallel"
    of_one_kind += f"{KERNELS}.permutation", f"{KERNELS}.parallel"
    users = {part_of(name) for name, used in imports() if used.startswith(of_one_kind)}
    # The papers, and the studies of them, are about one kind.
    assert users == {"shops", "papers", "studies", "__init__", KERNELS}


def test_searches_and_provers_know_nothing_of_solve():
    used = {part_of(used) for name, used in imports() if part_of(name) in ("search", "exact")}
    assert "tracking" in used
    assert not used & {"options", "result"}


def test_only_the_reading_of_a_bare_list_guesses():
    guessing = f"{LIBRARY}.formats.lists.guessing"
    users = {name for name, used in imports() if used.startswith(guessing)}
    outside = {name.rpartition(".")[2] for name in users if not name.startswith(guessing)}
    assert outside == {"reading", "inspecting"}


def test_kernels_stand_alone():
    used = {imported.split(".")[0] for name, imported in imports() if name.startswith(KERNELS)}
    assert used & {KERNELS, LIBRARY, CLI} == {KERNELS}


def test_only_the_back_end_touches_cuda():
    users = {name for name, imported in imports() if imported.startswith(("numba.cuda", "cupy"))}
    assert users == {f"{KERNELS}.backend.cuda", f"{LIBRARY}.devices.cuda"}


def test_names_use_the_words_of_the_field():
    coined = (
        "desk team crew squad meeting champion recipe rehearsal ration peak merit shaping parting "
        "rent market heat wish booking manner dealing lineup lattice"
    )
    split = re.compile("[A-Z]?[a-z]+|[A-Z]+").findall
    fields = "id", "attr", "name", "arg"
    nodes = [node for own in modules().values() for node in own]
    names = {str(getattr(node, field, "")) for node in nodes for field in fields}
    words = {word.lower().removesuffix("s") for one in names for word in split(one)}
    assert {"workspace", "warp", "migration"} <= words
    assert not words & set(coined.split())
