"""Compiled code for gpu-sched: arrays in, arrays out, one source for the CPU and CUDA."""
