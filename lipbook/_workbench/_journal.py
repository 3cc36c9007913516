"""The journal of a study: a CSV file that grows by one line for each finished run.

This is a stored format, described in the docstring of `Study`. A journal of any format that was
ever released must stay readable, so a change to the layout needs a new format number.
"""

import csv
import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._basics import Array, InputError
from ._text import as_cell, defuse, from_cell, undefuse

FORMAT = 1
_SIGNATURE = b"# lipbook journal"
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_OK, _FAILED = "ok", "failed: "


@dataclass(frozen=True)
class Columns:
    """What a journal records of each run, and the bounds on the inputs if they are known."""

    inputs: tuple[str, ...]
    gradients: tuple[str, ...]
    outputs: tuple[str, ...]
    lower: tuple[float, ...] | None = None
    upper: tuple[float, ...] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.inputs + self.gradients + self.outputs


@dataclass(frozen=True)
class Record:
    """One run. `values` are its gradient and outputs, which are NaN if it failed with `error`."""

    number: int
    point: tuple[float, ...]
    values: tuple[float, ...]
    error: str = ""


@dataclass(frozen=True)
class Journal:
    """The latest record of each run, in order of run number, and the lines they stand on."""

    columns: Columns
    records: tuple[Record, ...]
    lines: tuple[int, ...]
    intact_bytes: int
    torn: bool

    @property
    def table(self) -> Array:
        rows = [record.point + record.values for record in self.records]
        return np.array(rows, dtype=float).reshape(len(rows), len(self.columns.names))


def encode_header(columns: Columns) -> bytes:
    lines = [
        f"{_SIGNATURE.decode()} format={FORMAT} inputs={len(columns.inputs)} "
        f"gradients={len(columns.gradients)} outputs={len(columns.outputs)}\n"
    ]
    if columns.lower is not None and columns.upper is not None:
        lines.append(f"# lower {' '.join(map(repr, columns.lower))}\n")
        lines.append(f"# upper {' '.join(map(repr, columns.upper))}\n")
    names = ["run", *map(as_cell, columns.names), "status"]
    # A quoted "run" tells the reader that there are apostrophes to take out.
    quoted = any(";" in name for name in names)
    lines.append(_join(map(defuse, names), quoted))
    return "".join(lines).encode()


def encode_record(record: Record) -> bytes:
    # repr gives the shortest digits that read back as the same float.
    values = ["" if record.error else repr(value) for value in record.values]
    status = _FAILED + record.error if record.error else _OK
    return _join([str(record.number), *map(repr, record.point), *values, status]).encode()


def has_signature(start: bytes) -> bool:
    return start.removeprefix(_BYTE_ORDER_MARK).startswith(_SIGNATURE)


def decode(content: bytes, path: str) -> Journal:
    """Parse the bytes of a journal, leaving out a last line that was never finished."""
    intact = _without_torn_line(content)
    lines = intact.removeprefix(_BYTE_ORDER_MARK).splitlines()
    columns, header_length = _decode_header(lines, path)
    latest: dict[int, tuple[Record, int]] = {}
    for line_number, line in enumerate(lines[header_length:], start=header_length + 1):
        if not line.strip():
            continue
        try:
            record = _decode_record(line, columns)
            if record.number in latest and latest[record.number][0].point != record.point:
                raise ValueError(f"run {record.number} appears earlier with other inputs")
        except (ValueError, csv.Error) as error:
            raise InputError(
                f"Line {line_number} of the journal {path} is damaged ({error}). "
                "Delete that line, and the study will make its run again."
            ) from None
        latest[record.number] = record, line_number
    numbers = sorted(latest)
    return Journal(
        columns,
        records=tuple(latest[number][0] for number in numbers),
        lines=tuple(latest[number][1] for number in numbers),
        intact_bytes=len(intact),
        torn=len(intact) < len(content),
    )


def _without_torn_line(content: bytes) -> bytes:
    # Each line reaches the disk before the next is begun, so only the last can be torn. A kill
    # cuts it short; after a power cut, part of it may read as zero bytes.
    start = content.rfind(b"\n", 0, len(content) - 1) + 1
    last = content[start:]
    # A quotation mark means that a final ",ok" is part of a failure's message.
    lacks_only_newline = last.rstrip().endswith(f",{_OK}".encode()) and b'"' not in last
    whole = (last.endswith(b"\n") or lacks_only_newline) and b"\0" not in last
    return content if whole else content[:start]


def _decode_header(lines: list[bytes], path: str) -> tuple[Columns, int]:
    """Return the columns, and the number of lines before the first run."""
    first = lines[0] if lines else b""
    version = re.match(_SIGNATURE + rb" format=(\d+)", first)
    if version and int(version[1]) > FORMAT:
        raise InputError(
            f"The journal {path} has format {int(version[1])}, and this release of lipbook "
            f"reads formats up to {FORMAT}. Upgrade lipbook."
        )
    damaged = InputError(
        f"The header of the journal {path} is incomplete or was changed, perhaps by a "
        "spreadsheet. Restore the file, or delete its # lines to read it as a plain table."
    )
    counts = re.fullmatch(
        _SIGNATURE + rb" format=1 inputs=(\d+) gradients=(\d+) outputs=(\d+)", first
    )
    if not counts:
        raise damaged
    inputs, gradients, outputs = map(int, counts.groups())
    try:
        bounds = []
        if lines[1].startswith(b"#"):
            for line, label in (lines[1], b"# lower "), (lines[2], b"# upper "):
                bounds.append(tuple(map(float, line.removeprefix(label).split())))
        row = lines[1 + len(bounds)]
        names = tuple(map(from_cell, _split(row)[1:-1]))
        if row.startswith(b'"'):
            names = tuple(undefuse(name) for name in names)
    except (IndexError, ValueError, csv.Error):
        raise damaged from None
    if len(names) != inputs + gradients + outputs or any(len(end) != inputs for end in bounds):
        raise damaged
    first_output = inputs + gradients
    columns = Columns(names[:inputs], names[inputs:first_output], names[first_output:], *bounds)
    return columns, 2 + len(bounds)


def _decode_record(line: bytes, columns: Columns) -> Record:
    fields = _split(line)
    if len(fields) != len(columns.names) + 2:
        raise ValueError(f"it has {len(fields)} fields, not {len(columns.names) + 2}")
    number, *numbers, status = fields
    inputs = len(columns.inputs)
    point = _finite(numbers[:inputs])
    if status == _OK:
        return Record(int(number), point, _finite(numbers[inputs:]))
    if status.startswith(_FAILED) and status != _FAILED:
        blank = (math.nan,) * (len(numbers) - inputs)
        return Record(int(number), point, blank, status.removeprefix(_FAILED))
    raise ValueError(f"its status is {status[:40]!r}")


def _finite(fields: Iterable[str]) -> tuple[float, ...]:
    numbers = tuple(map(float, fields))
    if not all(map(math.isfinite, numbers)):
        raise ValueError("a number is not finite")
    return numbers


def _join(fields: Iterable[str], quoted: bool = False) -> str:
    text = io.StringIO()
    csv.writer(
        text, lineterminator="\n", quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL
    ).writerow(fields)
    return text.getvalue()


def _split(line: bytes) -> list[str]:
    return next(csv.reader([line.decode()], strict=True))
