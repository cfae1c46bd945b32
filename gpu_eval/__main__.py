"""The entry of the command line. Ctrl-C is handled before anything slow is imported."""

import signal

from gpu_eval.signals import interrupt


def run() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    from gpu_eval.cli import main

    main(prog_name="gpu-eval")


if __name__ == "__main__":
    run()
