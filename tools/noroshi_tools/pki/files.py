"""Writes a PKI's files, and takes them back if the work is cut short."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from noroshi_platform.errors import UserError, cause


@contextlib.contextmanager
def undoing_on_error(folder: Path) -> Iterator[list[Path]]:
    """Yield a list for what gets made. If the work is cut short, remove that, and nothing else."""
    made: list[Path] = []
    try:
        yield made
    except BaseException as error:
        for path in reversed(made):
            with contextlib.suppress(OSError):
                if path.is_dir():
                    path.rmdir()
                else:
                    path.unlink()
        if isinstance(error, OSError):
            raise UserError(f"cannot write to {folder}: {cause(error)}; choose another directory") from None
        raise


def make_folder(path: Path, mode: int, made: list[Path]) -> None:
    """Make a new folder, and add it to `made`."""
    path.mkdir(mode)
    made.append(path)


def write_file(path: Path, data: bytes, mode: int, made: list[Path]) -> None:
    """Write a new file, which has its mode before it has any content, and add it to `made`."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        made.append(path)
        file.write(data)
