"""One HDF5 file of runs. docs/store.md gives the layout."""

import io
import itertools
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpu_sched.errors import InputError
from gpu_sched.model.instance import ARRAY_FIELDS, Instance
from gpu_sched.model.routes import Routing
from gpu_sched.runs.table import LATER, LISTS, Table

FORMAT = "gpu-sched runs"
FORMAT_VERSION = 3


def add_array(group: Any, name: str, array: np.ndarray) -> None:
    """With a checksum, so that damage is found rather than read."""
    safe = {"compression": "gzip", "compression_opts": 1, "fletcher32": True} if array.size else {}
    group.create_dataset(name, data=array, **safe)


def add_lists(group: Any, name: str, rows: list[np.ndarray], kind: Any) -> None:
    add_array(group, name, np.concatenate([np.zeros(0, kind), *rows]))
    add_array(group, f"{name}_offsets", np.cumsum([0, *map(len, rows)], dtype=np.int64))


def read_lists(group: Any, name: str) -> list[np.ndarray]:
    values, offsets = group[name][()], group[f"{name}_offsets"][()].tolist()
    return [values[start:stop] for start, stop in itertools.pairwise(offsets)]


def add_instance(group: Any, instance: Instance) -> None:
    for field in ARRAY_FIELDS:
        if (array := getattr(instance, field)) is not None:
            add_array(group, field, array)
    for field, array in instance.route_arrays().items():
        add_array(group, f"routes/{field}", array)
    add_lists(
        group,
        "names",
        [np.frombuffer(name.encode(), np.uint8) for name in instance.names],
        np.uint8,
    )
    for name, keywords in (
        ("machines", instance.machine_keywords()),
        ("floor", instance.floor_keywords),
    ):
        if keywords:
            add_array(group, name, np.frombuffer(json.dumps(keywords).encode(), np.uint8))
    if instance.cost_points is not None:
        whole = all(points.dtype.kind == "i" for points in instance.cost_points)
        flat = [points.ravel() for points in instance.cost_points]
        add_lists(group, "cost_points", flat, np.int64 if whole else float)


def read_instance(group: Any) -> Instance:
    fields = {field: group[field][()] for field in ARRAY_FIELDS if field in group}
    for name in ("machines", "floor"):
        fields |= json.loads(group[name][()].tobytes()) if name in group else {}
    if "routes" in group:
        routing = Routing(**{field: array[()] for field, array in group["routes"].items()})
        fields |= {"duration": None, "routes": routing}
    if "cost_points" in group:
        fields["cost_points"] = [flat.reshape(-1, 2) for flat in read_lists(group, "cost_points")]
    return Instance(
        **fields, names=[name.tobytes().decode() for name in read_lists(group, "names")]
    )


@contextmanager
def new_file(content: io.BytesIO) -> Iterator[Any]:
    # From format 1.10 on, HDF5 checksums its own structures.
    with h5py.File(content, "w", libver=("v110", "v110")) as file:
        file.attrs["format"], file.attrs["format_version"] = np.bytes_(FORMAT), FORMAT_VERSION
        yield file


def to_bytes(table: Table, instances: Mapping[str, Instance]) -> bytes:
    content = io.BytesIO()
    with new_file(content) as file:
        fields = [(name, column.dtype) for name, column in table.columns.items()]
        runs = np.rec.fromarrays(list(table.columns.values()), dtype=fields)
        add_array(file, "runs", runs)
        for name, kind in LISTS.items():
            add_lists(file, name, table.lists[name], kind)
        group = file.create_group("instances")
        for digest, instance in instances.items():
            add_instance(group.create_group(digest), instance)
    return content.getvalue()


def read_file(path: Path, with_instances: bool) -> tuple[Table, dict[str, Instance]]:
    """Raises FileNotFoundError if a merge has just removed the file."""
    try:
        with open(path, "rb") as raw, h5py.File(raw, "r") as file:
            version = int(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise _Newer(version)
            runs = file["runs"][()]
            absent = set(LATER) - {*runs.dtype.names, *file}
            columns = {
                name: np.full(len(runs), np.nan) if name in absent else runs[name]
                for name in Table.of([]).columns
            }
            lists = {
                name: [np.zeros(0, kind)] * len(runs) if name in absent else read_lists(file, name)
                for name, kind in LISTS.items()
            }
            groups = file["instances"].items() if with_instances else ()
            instances = {digest: read_instance(group) for digest, group in groups}
            if any(len(rows) != len(runs) for rows in lists.values()):
                raise ValueError("its columns differ in length")
    except FileNotFoundError:
        raise
    except _Newer as newer:
        raise InputError(
            f"{path} has format version {newer}, newer than the version {FORMAT_VERSION} "
            "that this release reads: upgrade gpu-sched"
        ) from None
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied") from None
    except Exception as error:  # h5py reports damage as many types
        raise InputError(f"{path} is damaged or is not a file of runs ({error})") from None
    return Table(columns, lists), instances


class _Newer(Exception):
    pass
