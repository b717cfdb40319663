"""The command line. Each command imports what it needs when it runs, so the others start quickly."""

import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from noroshi_platform.errors import UserError, printable
from noroshi_tools import pki
from noroshi_tools.cli import captures, emulators, research, station, town

app = typer.Typer(
    help="A V2X station: ETSI GeoNetworking, CAM, DENM and a local dynamic map.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    station.run,
    captures.decode,
    captures.replay,
    station.status,
    station.neighbours,
    station.hazard,
    town.demo,
    station.doctor,
    emulators.hwsim,
    emulators.t109_emulator,
    research.study,
    research.simulate,
    research.bench,
):
    app.command()(command)
app.add_typer(pki.app, name="pki")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from importlib import metadata

        print("noroshi", metadata.version("noroshi"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _fail(status: int, message: object) -> NoReturn:
    print(f"noroshi: {printable(str(message))}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        status = app(prog_name="noroshi", standalone_mode=False)
        sys.stdout.flush()
    except UserError as error:
        _fail(error.exit_status, error)
    except typer.TyperException as error:
        _fail(2, f"{error.format_message()} See --help.")
    except BrokenPipeError:
        # Python would complain again while flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(1)
    except OSError as error:
        _fail(1, error)
    sys.exit(status)
