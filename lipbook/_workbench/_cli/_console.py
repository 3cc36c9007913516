"""Write results to standard output, and everything else to standard error."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._basics import InputError
from .._text import as_cell, clean_name, defuse


def say(message: str) -> None:
    """Print one line that is no part of the result."""
    print(clean_name(message), file=sys.stderr)


def destination(stream: Any) -> tuple[int, int] | None:
    """Return what identifies the file, the terminal or the pipe behind a stream or a path."""
    try:
        status = os.stat(stream if isinstance(stream, Path) else stream.fileno())
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def write_csv(columns: Mapping[str, Any], decimal: str | None = None) -> None:
    """Print a table in full precision; with semicolons if the decimal mark is a comma."""

    def cell(value: str | float) -> str:
        if not isinstance(value, str):
            return repr(value).replace(".", decimal or ".")
        # Quotes also keep a word that begins with # from reading as a comment.
        return quoted(as_cell(value)) if re.search(r'[,;#"\r\n]', value) else as_cell(value)

    def quoted(text: str) -> str:
        return '"' + defuse(text, "," if decimal == "," else ";").replace('"', '""') + '"'

    delimiter = ";" if decimal == "," else ","
    awkward = any(re.search(r'[,;#"]', name) for name in columns)
    print(delimiter.join(quoted(as_cell(name)) if awkward else as_cell(name) for name in columns))
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        print(delimiter.join(map(cell, row)))


def protect(options: Mapping[str, Any]) -> None:
    """Refuse, before any work, to write over or append to a file that the command reads."""
    page = options.get("report")
    targets = {destination(sys.stdout), page and destination(page)}
    for path in filter(None, map(options.get, ("file", "bounds", "outputs_from", "fit", "at"))):
        if (file := Path(os.path.expanduser(path))).is_file() and destination(file) in targets:
            raise InputError(f"{path} is an input file. Write the result to another file.")
    if page and (page.suffix.lower() not in (".html", ".htm") or page.is_dir()):
        raise InputError(f"The report must be a file ending in .html, not {page}.")
    if page and not page.parent.is_dir():
        raise InputError(f"Cannot write the report: there is no folder {page.parent}.")
