"""The only code that differs between the CPU, CUDA and Numba's CUDA simulator."""
