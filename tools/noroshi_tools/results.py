"""Progress and output files of the commands that run for long."""

import csv
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from noroshi_platform.errors import UserError, cause

_LINES_IN_A_LOG = 10  # lines of progress, where there is no terminal


@contextmanager
def progress_bar(title: str, total: float, unit: str) -> Iterator[Callable[[float], None]]:
    """Show progress on standard error, and yield a function to call with how much is done.

    Where there is no terminal it prints a few lines.
    """
    console = Console(stderr=True, markup=False, highlight=False)
    lines_printed = 0
    count = TextColumn(f"{{task.completed:.0f}} of {total:g} {unit}")
    columns = TextColumn(title), BarColumn(), count, TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=total)

        def show(done: float) -> None:
            nonlocal lines_printed
            bar.update(task, completed=done)
            if not console.is_terminal and (line := int(done / total * _LINES_IN_A_LOG)) > lines_printed:
                lines_printed = line
                console.print(f"{title}: {done:g} of {total:g} {unit}")

        yield show


def make_folder(path: Path) -> Path:
    """Make a writable folder for results. Call it before the work, so that none is lost for want of it."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"cannot make the folder {path}: {cause(error)}; choose another with --out") from None
    if not os.access(path, os.W_OK):
        raise UserError(f"cannot write in {path}; choose another folder with --out")
    return path


def _escaped(value: object) -> object:
    """Quote text that starts like a formula, which a spreadsheet would run."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write rows with a column for every key that any has, in the order of the fullest row."""
    names = list(dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_escaped, names))
        writer.writerows([_escaped(row.get(name)) for name in names] for row in rows)
