"""Which CUDA extra suits this machine. The Makefile runs this file before anything is installed."""

import re
import subprocess

_OLDEST_FOR_CUDA_13 = 7, 5


def _nvidia_smi(*arguments: str) -> str:
    try:
        command = ["nvidia-smi", *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=20).stdout
    except (OSError, subprocess.SubprocessError):
        return ""


def cuda_extra() -> str | None:
    """None without a driver. CUDA 12 also runs on newer drivers, so it serves when in doubt."""
    driver = re.search(r"CUDA Version\s*:\s*(\d+)", _nvidia_smi())
    if not driver:
        return None
    listed = _nvidia_smi("--query-gpu=compute_cap", "--format=csv,noheader")
    cards = [(int(major), int(minor)) for major, minor in re.findall(r"(\d+)\.(\d+)", listed)]
    is_new = int(driver[1]) >= 13 and bool(cards) and min(cards) >= _OLDEST_FOR_CUDA_13
    return "cuda13" if is_new else "cuda12"


def install_hint() -> str:
    if extra := cuda_extra():
        return (
            f'in the project\'s folder run pip install ".[{extra}]", which adds numba-cuda and CuPy'
        )
    return (
        'install an NVIDIA driver, and in the project\'s folder run pip install ".[cuda12]" (or '
        '".[cuda13]" for a CUDA 13 driver and compute capability 7.5 or more), which adds '
        "numba-cuda and CuPy"
    )


if __name__ == "__main__":
    print(cuda_extra() or "")
