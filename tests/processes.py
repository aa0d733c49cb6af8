"""Commands in processes of their own."""

import subprocess
import sys
import time
from contextlib import contextmanager

from gpu_sched.runs.store import read_store


@contextmanager
def process(module, *words, **options):
    options = {"stderr": subprocess.DEVNULL} | options
    with subprocess.Popen([sys.executable, "-m", module, *map(str, words)], **options) as started:
        try:
            yield started
        finally:
            started.kill()


def stored_ids(store):
    return set(read_store(store).table().columns["id"].astype(str)) if store.exists() else set()


def wait_until(condition, running=None):
    deadline = time.monotonic() + 180
    while not condition() and (running is None or running.poll() is None):
        assert time.monotonic() < deadline
        time.sleep(0.02)
