"""Ctrl-C on the command line."""

import os
from types import FrameType


def interrupt(_: int, frame: FrameType | None) -> None:
    """An import would turn KeyboardInterrupt into a traceback or another error, and has nothing to save."""
    while frame:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os.write(2, b"Interrupted.\n")
            os._exit(130)
        frame = frame.f_back
    raise KeyboardInterrupt
