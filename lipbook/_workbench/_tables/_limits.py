"""The sizes past which a table is refused, whatever its format."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from ..._basics import InputError

MAX_BYTES = 100_000_000
MAX_CELLS = 5_000_000
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384


def check_limit(path: Path | str, size: int, limit: int, unit: str) -> None:
    """Refuse a size that is past its limit."""
    if size > limit:
        raise InputError(
            f"{path} is too large: the limit is {limit:,} {unit}. "
            "Save only the rows and columns that you need, as CSV."
        )


def check_shape(path: Path | str, rows: int, columns: int) -> None:
    """Refuse a table with too many columns or cells."""
    check_limit(path, columns, MAX_COLUMNS, "columns")
    check_limit(path, rows * columns, MAX_CELLS, "cells")


def check_unpacked(path: Path, size: int) -> None:
    """Refuse compressed data by the size that they would take."""
    check_limit(path, size, MAX_BYTES, "bytes, unpacked")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, refusing one past the limit before reading it."""
    try:
        if (file := Path(os.path.expanduser(path))).is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        check_limit(path, file.stat().st_size, MAX_BYTES, "bytes")
        with file.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)  # A pipe does not know its size.
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    check_limit(path, len(content), MAX_BYTES, "bytes")
    return content


@contextlib.contextmanager
def opening(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a damaged file leads its reader to raise into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"Cannot open {path} as {kind}: {error}") from None
