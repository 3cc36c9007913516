from pathlib import Path

from lipbook._workbench._journal import decode


def read_journal(path):
    return decode(Path(path).read_bytes(), str(path))


def errors_in(journal):
    return tuple(record.error for record in journal.records)
