"""Functions of NumPy and of Python's library, written with what the language already has.

Unlike the rest of the prelude, these are checked as a user's code is, so they fail where the originals raise.
"""

from compiler.frontend.prelude.library import arithmetic, arrays, averages, containers

__all__ = ["arithmetic", "arrays", "averages", "containers"]
