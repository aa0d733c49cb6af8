"""What `nvidia-smi` tells: which CUDA extra suits this machine, and how busy its cards are.

The Makefile runs this file before anything is installed.
"""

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
    driver = re.search(r"CUDA[ A-Z]* Version\s*:\s*(\d+)", _nvidia_smi())
    listed = _nvidia_smi("--query-gpu=compute_cap", "--format=csv,noheader")
    cards = [tuple(map(int, card)) for card in re.findall(r"(?m)^ *(\d+)\.(\d+)\s*$", listed)]
    if not (driver or cards):
        return None
    is_new = driver and int(driver[1]) >= 13 and cards and min(cards) >= _OLDEST_FOR_CUDA_13
    return "cuda13" if is_new else "cuda12"


def card_loads() -> dict[str, float]:
    """By PCI bus id, less its domain: the share of its memory or its time in use, if greater."""
    fields = "pci.bus_id,memory.used,memory.total,utilization.gpu"
    listed = _nvidia_smi(f"--query-gpu={fields}", "--format=csv,noheader,nounits")
    cards = re.findall(r"(\w\w:\w\w\.\w), (\d+), ([1-9]\d*), (\d*)", listed.upper())
    return {
        bus: max(int(used) / int(total), int(time or 0) / 100) for bus, used, total, time in cards
    }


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
