"""Entry point. A command's module is imported only when it is needed, to start quickly."""

import importlib
import io
import logging
import os
import sys

import typer

from aorp_ros import __version__, progress
from aorp_ros.cli.display import ProgressLines, WarningLines
from aorp_ros.errors import AorpError

COMMANDS = (
    "init",
    "check",
    "predict",
    "plan",
    "compare",
    "report",
    "generate",
    "simulate",
    "demo",
    "gazebo",
    "transfer",
    "transfer-demo",
)
BAD_INPUT = 2


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Plan and run a robot that relays data between radios."""


def main(arguments: list[str] | None = None) -> None:
    """Run `aorp`. Bad input prints one message and exits with status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # The matrices here are small: BLAS threads only contend with each other and with the nodes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    app = typer.Typer(
        callback=_root, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )
    for name in [name for name in COMMANDS if arguments[:1] == [name]] or COMMANDS:
        module = importlib.import_module(f"aorp_ros.cli.{name.replace('-', '_')}")
        app.command(name)(module.command)
    logging.basicConfig(handlers=[WarningLines()])
    logging.getLogger("aorp_ros.survey").setLevel(logging.INFO)  # which columns were used
    try:
        with ProgressLines() as lines, progress.listening(lines.show):
            app(args=arguments, prog_name="aorp")
    except AorpError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
