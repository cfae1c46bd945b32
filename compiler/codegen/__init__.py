"""The printers of the IR: LLVM for the CPU, and CUDA C++."""
