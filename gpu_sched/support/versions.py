"""The versions of what a result depends on."""

import functools

_PACKAGES = (
    "numpy", "numba", "llvmlite", "numba-cuda", "cupy-cuda12x", "cupy-cuda13x", "cupy",
    "scipy", "h5py", "highspy", "gurobipy", "distributed",
)  # fmt: skip

VERSION = "0.1.0"
SEARCH_VERSION = "12"
"""Raised whenever the same seed, chains and iterations may give another order."""
UNRECORDED_SEARCH_VERSION = "1"


@functools.cache
def versions() -> dict[str, str]:
    import platform
    from importlib import metadata

    found = {"gpu-sched": VERSION, "python": platform.python_version()}
    found["search"] = SEARCH_VERSION
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found
