"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys
import warnings

import click

from gpu_eval import __version__
from gpu_eval.cli import experiments, files, machine, solve
from instances.errors import InputError


class _Mistake(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> object:
        from compiler.runtime import compilation

        compilation.announce_anywhere = True
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: click.echo(f"Warning: {message}", err=True)
                return super().invoke(context)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            context.exit(130)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _Mistake(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from None
        except (InputError, MemoryError) as error:
            raise _Mistake(str(error) or "there is not enough memory; use a smaller population") from None


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="gpu-eval")
def main() -> None:
    """Score and search whole populations of shop schedules.

    An INSTANCE is a built-in name (see `list`) or a file; FILE#3 or FILE#NAME picks one of several.
    MODEL.py or MODEL.py:NAME is your own problem.
    """


for _command in (
    *(solve.solve, files.evaluate, files.check, files.convert, files.generate),
    *(machine.list_, machine.bench, machine.doctor, experiments.experiment, experiments.report),
):
    main.add_command(_command)
