"""The journal of a study: a CSV file that grows by one line for each finished run.

This is a stored format, described in the docstring of `Study`. A journal of any format that was
ever released must stay readable, so a change to the layout needs a new format number.
"""

import contextlib
import csv
import errno
import io
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._basics import Array, InputError
from ._text import as_cell, defuse, from_cell, undefuse

FORMAT = 1
_SIGNATURE = b"# lipbook journal"
_COUNTS = re.compile(_SIGNATURE + rb" format=1 inputs=(\d+) gradients=(\d+) outputs=(\d+)")
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_OK, _FAILED = "ok", "failed: "


class Columns(NamedTuple):
    """What a journal records of each run, and the bounds on the inputs if they are known."""

    inputs: tuple[str, ...]
    gradients: tuple[str, ...]
    outputs: tuple[str, ...]
    lower: tuple[float, ...] | None = None
    upper: tuple[float, ...] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.inputs + self.gradients + self.outputs


class Record(NamedTuple):
    """One run. `values` are its gradient and outputs, which are NaN if it failed with `error`."""

    number: int
    point: tuple[float, ...]
    values: tuple[float, ...]
    error: str = ""


class Journal(NamedTuple):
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
    latest: dict[int, Any] = {}  # The record of each run, and its line.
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
    records, lines_of = (tuple(latest[number][k] for number in sorted(latest)) for k in (0, 1))
    return Journal(columns, records, lines_of, len(intact), torn=len(intact) < len(content))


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
    if not (counts := _COUNTS.fullmatch(first)):
        raise damaged
    inputs, gradients, outputs = map(int, counts.groups())
    try:
        bounds = []
        if lines[1].startswith(b"#"):
            for line, label in (lines[1], b"# lower "), (lines[2], b"# upper "):
                bounds.append(tuple(map(float, line.removeprefix(label).split())))
        row = lines[1 + len(bounds)]
        names = tuple(map(from_cell, _split(row)[1:-1]))
        names = tuple(map(undefuse, names)) if row.startswith(b'"') else names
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
    text, quoting = io.StringIO(), csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL
    csv.writer(text, lineterminator="\n", quoting=quoting).writerow(fields)  # type: ignore[arg-type]
    return text.getvalue()


def _split(line: bytes) -> list[str]:
    return next(csv.reader([line.decode()], strict=True))


class Writer:
    """An open journal, with the latest record of each run by its number."""

    def __init__(self, file: io.FileIO, records: tuple[Record, ...]) -> None:
        self._file = file
        self._intact = file.seek(0, os.SEEK_END)
        self._unsaved = b""
        self.records = {record.number: record for record in records}

    def append(self, record: Record) -> None:
        self.records[record.number] = record
        self._unsaved += encode_record(record)
        self._save()

    def _save(self) -> None:
        """Write whole lines. What a full disk refuses is kept, and tried again with the next."""
        while self._unsaved:
            line, newline, rest = self._unsaved.partition(b"\n")
            if self._file.seek(0, os.SEEK_END) > self._intact:
                self._file.truncate(self._intact)
            _write(self._file, line + newline)
            self._intact, self._unsaved = self._intact + len(line) + 1, rest

    def close(self) -> None:
        try:
            self._save()
        except OSError as error:
            self._file.truncate(self._intact)
            raise OSError(
                error.errno,
                f"The journal {self._file.name} cannot be written: {error.strerror}. It is whole, "
                "and the study resumes from it. To keep the runs that did not fit, add these "
                f"lines to it:\n{self._unsaved.decode()}",
            ) from None


@contextlib.contextmanager
def open_journal(path: Path, columns: Columns) -> Iterator[Writer]:
    """Create or reopen a journal, lock it, and cut off a line that a kill left unfinished."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_locked(path))
        try:
            file = stack.enter_context(io.FileIO(os.fspath(path), "a+"))
        except OSError as error:
            raise InputError(f"The journal {path} cannot be opened: {error.strerror}.") from None
        _exclude_first_release(file, path)
        yield stack.enter_context(contextlib.closing(Writer(file, _prepare(file, path, columns))))


def _prepare(file: io.FileIO, path: Path, columns: Columns) -> tuple[Record, ...]:
    header = encode_header(columns)
    file.seek(0)
    start = file.read(len(header))
    if len(start) < len(header) and header.startswith(start):
        _write(file, header[len(start) :])
        _sync_folder(path.resolve().parent)
        return ()
    if not has_signature(start):
        raise InputError(f"{path} is not a journal, so it was left alone. Choose another name.")
    content = start + file.readall()
    journal = decode(content, str(path))
    _check_same_columns(journal.columns, columns, path)
    file.truncate(journal.intact_bytes)
    if not content[: journal.intact_bytes].endswith(b"\n"):
        _write(file, b"\n")
    return journal.records


def _write(file: io.FileIO, content: bytes) -> None:
    while content:
        content = content[file.write(content) :]
    os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    """Make a new file's name survive a power cut. Windows has no such call."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep out other processes and threads. The lock dies with this process."""
    import filelock

    name = f"{path.resolve()}.lock"
    lock = filelock.FileLock(name, blocking=False, fallback_to_soft=False)
    try:
        # filelock would create a missing folder, and so hide a mistyped path.
        if path.parent.is_dir():
            lock.acquire()
    except filelock.Timeout:
        raise _in_use(path) from None
    except OSError:
        pass  # File systems without locks are common on clusters.
    try:
        yield
    finally:
        if lock.is_locked:
            with contextlib.suppress(OSError):
                if not os.path.getsize(name):
                    os.unlink(name)
            lock.release()


def _exclude_first_release(file: io.FileIO, path: Path) -> None:
    """Take the lock that the first release heeds. It lapses if this process reads the file."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise _in_use(path) from None


def _in_use(path: Path) -> InputError:
    return InputError(
        f"Another process or thread is running a study with the journal {path}. "
        "Wait for it, stop it, or choose another name."
    )


def _check_same_columns(found: Columns, wanted: Columns, path: Path) -> None:
    for field in "inputs", "outputs", "gradients", "lower", "upper":
        theirs, ours = getattr(found, field) or (), getattr(wanted, field) or ()
        label = f"{field} bounds" if field in ("lower", "upper") else field
        if theirs != ours:
            raise InputError(
                f"The journal {path} belongs to another study: its {label} are {list(theirs)}, "
                f"not {list(ours)}. Choose another name."
            )
