"""Asking the device how the jobs answer some prices."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gpu_sched.devices.base import Device
from gpu_sched.relaxation.buckets import BusyTime, interpolated, middles
from gpu_sched.relaxation.launches import JobLaunches
from gpu_sched.relaxation.one_machine import OneMachine
from gpu_sched_kernels.relaxation import spreading
from gpu_sched_kernels.relaxation.machine import Machine

_WORK_BITS = 35
"""All work together, as `balance` can take it."""
_STEPS_PER_BUCKET = 2


class Buckets(NamedTuple):
    edges: np.ndarray
    """In busy time."""
    temperature: int
    time: np.ndarray
    """What each has for the jobs that are asked, which may be a sample."""
    room: np.ndarray
    """The same as work."""
    surcharge: np.ndarray
    """On the price of a narrow one, so that at equal prices each draws work by its width."""
    times: np.ndarray
    """Their middles and their ends."""

    @property
    def number(self) -> int:
        return len(self.room)

    @property
    def middles(self) -> np.ndarray:
        return middles(self.edges)

    def cut_into(self, cells: int) -> np.ndarray:
        """The edges, with so many cells to a bucket."""
        known = np.arange(len(self.edges)) * cells
        return interpolated(np.arange(known[-1] + 1), known, self.edges)


class Response(NamedTuple):
    flows: np.ndarray
    """[a job's median bucket][bucket]: the work that such jobs put there."""
    excess: np.ndarray
    """machines × buckets: the work less the room."""
    income: int
    """The price of all time."""
    value: int
    """What the jobs pay, less the income: roughly the least cost."""


def exact_sum(values: np.ndarray) -> int:
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFF_FFFF).sum())


def _narrowness(edges: np.ndarray) -> np.ndarray:
    """In 256ths: about how often each bucket's width doubles before it is the widest."""
    widths = np.maximum(np.diff(edges), 1)
    doublings = np.searchsorted(1 << np.arange(63), widths, "right") - 1
    top_bits = np.where(doublings > 8, widths >> abs(doublings - 8), widths << abs(8 - doublings))
    logarithm = 256 * doublings + top_bits
    return np.asarray(logarithm.max() - logarithm)


class Demand:
    """Its generators yield the steps that they are about to take, as provers do."""

    def __init__(self, machine: OneMachine, device: Device, of: "Demand | None" = None) -> None:
        """`of` is the demand whose jobs this one samples or bundles."""
        self.machine, self.device = machine, device
        self.busy: BusyTime = of.busy if of else BusyTime.of(machine)
        self.on_device: Machine = machine.on(device, of.on_device if of else None)
        self.length = max(1, int(machine.length.sum()))
        self.work = int(self._as_work(np.array(self.length)))
        self._longest, self._end = int(machine.length.max()), machine.horizon + 1
        parts = machine.length[:, None] if machine.parts is None else machine.parts
        self.machines, self._parts = parts.shape[1], device.put(parts)
        lengths = parts if machine.parts is None else np.column_stack([machine.length, parts])
        self._work = device.put(self._as_work(lengths))
        each_alone = np.arange(len(machine.length) + 1) * np.array([[1], [1], [0]])
        self._members = device.put(each_alone if machine.members is None else machine.members)
        self.constant = 0
        """What the prices of precedence add to the jobs' payments."""
        self._answers = device.xp.zeros(len(machine.length), np.int64)

    def _as_work(self, lengths: np.ndarray) -> np.ndarray:
        bits = _WORK_BITS - self.length.bit_length()
        lengths = np.minimum(lengths, 2 * self.length)
        return np.asarray(lengths << bits if bits >= 0 else lengths >> -bits)

    def set_pulls(self, pull: np.ndarray, constant: int) -> None:
        self.on_device = self.on_device._replace(pull=self.device.put(pull))
        self.constant = constant

    def buckets(self, edges: np.ndarray, temperature: int) -> Buckets:
        times = self.busy.time_at(np.array([middles(edges), edges[1:]]))
        times[1, -1], narrowness = self._end, _narrowness(edges)
        temperature = min(temperature, self.machine.highest_price >> 8) or 1
        surcharge = narrowness * (temperature >> 8) + (narrowness * (temperature & 255) >> 8)
        free = self.machine.free
        time = np.diff(edges) if free is None else self.busy.room(edges, free)
        if whole := self.machine.whole:
            time = interpolated(time, np.array([0, whole.length.sum()]), np.array([0, self.length]))
        return Buckets(edges, temperature, time, self._as_work(time), surcharge, times)

    def response(self, buckets: Buckets, price: np.ndarray) -> Generator[int, None, Response]:
        """`price` is machines × buckets."""
        flows, paid = yield from self._spread(buckets, price, draw=0)
        flows, parts = flows[: buckets.number], flows[buckets.number :]
        work = parts if self.machines > 1 else flows.sum(axis=0, keepdims=True)
        income = int((price.sum(axis=0) + buckets.surcharge) @ buckets.time)
        return Response(
            flows, work - buckets.room, income, exact_sum(paid) + self.constant - income
        )

    def starts(self, buckets: Buckets, price: np.ndarray) -> Generator[int, None, np.ndarray]:
        """By job, about when it would start. Of several good places, one is drawn."""
        _, places = yield from self._spread(buckets, price, draw=1)
        known = np.arange(buckets.number) << spreading.PLACE_BITS
        middle = self.busy.time_at(interpolated(places, known, buckets.middles))
        return np.maximum(middle - self.machine.length // 2, self.machine.head)

    def _spread(
        self, buckets: Buckets, price: np.ndarray, draw: int
    ) -> Generator[int, None, tuple[np.ndarray, np.ndarray]]:
        device, terms, count = self.device, self.machine.problem.terms, buckets.number
        prices = (
            [buckets.surcharge[None], price] if self.machines > 1 else [buckets.surcharge + price]
        )
        rows = np.concatenate([buckets.times, *prices])
        parts = len(rows) - spreading.OWN_PRICES
        members = -(-(self._members.shape[1] - 1) // len(self._work))
        job_steps = count * (_STEPS_PER_BUCKET * terms.steps * members + parts // 2)
        launches = JobLaunches(device, len(self._work), job_steps, warp_per_job=True)
        copies = device.tally_copies(launches.blocks)
        flows = device.xp.zeros((copies, (count + parts) * count), np.int64)
        spare_bits = max(0, (self._longest * buckets.temperature).bit_length() - 36)
        jobs = self._members, self._parts, self._work
        dual = spreading.Multipliers(
            device.put(rows), buckets.temperature, spare_bits, *jobs, flows, self._answers, draw
        )
        scratch = device.block_scratch(launches.blocks, launches.block.warps * count, np.int64)
        fixed = terms.objective, self.on_device, dual
        yield from launches.run(spreading.spread, fixed, scratch.array, scratch.shared_bytes)
        flows = device.to_host(flows)
        flows = flows.sum(axis=0) if copies > 1 else flows
        return flows.reshape(-1, count), device.to_host(self._answers)
