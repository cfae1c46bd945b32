"""Running the command line, in this process or in its own."""

import subprocess
import sys
import time
from pathlib import Path

from click.testing import CliRunner

from gpu_eval.cli import main

ROOT = Path(__file__).parents[1]
HUNG = 900  # Seconds. Tests wait for conditions, and only give up on one that will never come.


def run(*words, code=0):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert code in (None, result.exit_code), result.output
    return result


def start(*words, **options):
    return subprocess.Popen(
        [sys.executable, *map(str, words)],
        **{"cwd": ROOT} | options,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process, code=0):
    out, errors = process.communicate(timeout=HUNG)
    assert process.returncode == code, errors
    return out, errors


def wait_until(condition):
    deadline = time.monotonic() + HUNG
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
