"""Plain Python, translated into one small typed program that is then printed for the CPU or for CUDA.

The entry is `translation.translate`. Every call is inlined, and every type is resolved while
translating, so a printer sees only numbers, addresses and jumps. docs/custom.md lists the language.
"""
