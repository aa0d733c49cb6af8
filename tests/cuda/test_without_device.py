"""The CUDA checks that need no GPU. Each changes Numba for a whole process, so it gets its own."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest


def run_tests(name, **environment):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--tb=short",
        "-p",
        "no:cacheprovider",
        Path(__file__).with_name(name),
    ]
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.long
def test_in_the_simulator():
    run_tests("in_simulator.py", NUMBA_ENABLE_CUDASIM="1")


@pytest.mark.skipif(not importlib.util.find_spec("numba_cuda"), reason="needs a CUDA extra")
@pytest.mark.long
def test_compiled_to_ptx():
    run_tests("to_ptx.py")
