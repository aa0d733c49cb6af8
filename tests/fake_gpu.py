"""A GPU for tests of the host: the real `Cuda` class, whose launches the CPU runs."""

import inspect

import numpy as np

from gpu_sched import devices
from gpu_sched.devices import cuda
from gpu_sched.devices.base import Launch
from gpu_sched.devices.cpu import Cpu
from gpu_sched_kernels.probe import count_threads

OutOfMemoryError = type("OutOfMemoryError", (MemoryError,), {"__module__": "cupy.cuda.memory"})
CudaAPIError = type("CudaAPIError", (Exception,), {"__module__": "numba.cuda.cudadrv.driver"})


class FakeLaunch(Launch):
    resident_blocks = 6

    def __init__(self, on_cpu, kernel):
        self.on_cpu, self.kernel = on_cpu, kernel

    def run(self, blocks, *arguments):
        if self.kernel is not count_threads:
            FakeGpu.before_launch(self.kernel.__name__)
        self.on_cpu.run(blocks, *arguments)


class FakeGpu(cuda.Cuda):
    before_launch = staticmethod(lambda kernel: None)
    block_shape, block_scratch, tally_copies = Cpu.block_shape, Cpu.block_scratch, Cpu.tally_copies
    to_host, close = cuda.Simulator.to_host, cuda.Simulator.close

    def _open(self):
        self.xp, self.description, self._multiprocessors = np, f"fake {self._index}", 1

    def free_bytes(self):
        return 1 << 30

    def prepare(self, kernel, arguments, block, *more):
        return FakeLaunch(Cpu(1).prepare(kernel, arguments, block), kernel)


def install(set_attribute=setattr, count=1):
    set_attribute(cuda, "Cuda", FakeGpu)
    set_attribute(cuda, "missing_package", lambda: None)
    set_attribute(cuda, "gpu_count", lambda: count)
    set_attribute(devices, "_usable_gpu", inspect.unwrap(devices._usable_gpu))
    devices.why_gpu_fails.cache_clear()
