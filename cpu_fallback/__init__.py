"""Batch decoders for the CPU: plain NumPy, which is the reference, and tuned Numba."""
