"""Plain Python to machine code, for the CPU and for CUDA. It knows nothing of shops."""
