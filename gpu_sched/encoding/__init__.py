"""From an instance to the integer arrays that kernels take."""
