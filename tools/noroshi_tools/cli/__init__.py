"""The command line's entry, which turns every error into one line and an exit status."""

import io
import os
import sys
from typing import NoReturn

from noroshi_platform.errors import UserError, printable
from noroshi_tools.cli.launch import read_plain_run, run_station


def _dispatch() -> int | None:
    if plain := read_plain_run(sys.argv[1:]):
        run_station(*plain)
        return 0
    from noroshi_tools.cli.app import run_command

    return run_command()


def _fail(status: int, message: object) -> NoReturn:
    print(f"noroshi: {printable(str(message))}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    """Run the `noroshi` command, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        status = _dispatch()
        sys.stdout.flush()
    except UserError as error:
        _fail(error.exit_status, error)
    except BrokenPipeError:
        # Python would complain again while flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except KeyboardInterrupt:
        sys.exit(1)
    except OSError as error:
        _fail(1, error)
    sys.exit(status)
