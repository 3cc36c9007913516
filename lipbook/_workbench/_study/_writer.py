"""Appending to a journal so that a kill at any moment leaves it readable."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

from ..._basics import InputError
from .._journal import Columns, Record, decode, encode_header, encode_record, has_signature


class Writer:
    """An open journal, with the latest record of each run by its number."""

    def __init__(self, file: FileIO, records: tuple[Record, ...]) -> None:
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
            file = stack.enter_context(FileIO(os.fspath(path), "a+"))
        except OSError as error:
            raise InputError(f"The journal {path} cannot be opened: {error.strerror}.") from None
        _exclude_first_release(file, path)
        yield stack.enter_context(contextlib.closing(Writer(file, _prepare(file, path, columns))))


def _prepare(file: FileIO, path: Path, columns: Columns) -> tuple[Record, ...]:
    header = encode_header(columns)
    file.seek(0)
    start = file.read(len(header))
    if len(start) < len(header) and header.startswith(start):
        _write(file, header[len(start) :])
        _sync_folder(path.resolve().parent)
        return ()
    if not has_signature(start):
        raise InputError(
            f"{path} exists and is not a journal, so it was left alone. Choose another name."
        )
    content = start + file.readall()
    journal = decode(content, str(path))
    _check_same_columns(journal.columns, columns, path)
    file.truncate(journal.intact_bytes)
    if not content[: journal.intact_bytes].endswith(b"\n"):
        _write(file, b"\n")
    return journal.records


def _write(file: FileIO, content: bytes) -> None:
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


def _exclude_first_release(file: FileIO, path: Path) -> None:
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
    for field, label in [
        ("inputs", "inputs"),
        ("outputs", "outputs"),
        ("gradients", "gradient columns"),
        ("lower", "lower bounds"),
        ("upper", "upper bounds"),
    ]:
        theirs, ours = getattr(found, field) or (), getattr(wanted, field) or ()
        if theirs != ours:
            raise InputError(
                f"The journal {path} belongs to another study: its {label} are {list(theirs)}, "
                f"not {list(ours)}. Choose another name."
            )
