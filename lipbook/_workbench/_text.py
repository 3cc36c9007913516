"""Column names as text: safe to write, forgiving to match, short to list."""

import functools
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

# Apostrophes in front count too, so that from_cell undoes as_cell for every text.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r])")
_FORMULA_NEXT = r"""(?=['"\s]*[=+\-@＝＋－＠])"""
_UNIT = re.compile(r"(?<=\S)\s*(\([^()]*\)|\[[^\[\]]*\])$")


def as_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def from_cell(text: str) -> str:
    """Undo `as_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def defuse(text: str, mark: str = ";") -> str:
    """Put an apostrophe before a formula after `mark`: some spreadsheets split there in quotes."""
    return re.sub(mark + _FORMULA_NEXT, mark + "'", text)


def undefuse(text: str, marks: str = ";") -> str:
    """Undo `defuse`."""
    return re.sub(f"([{marks}])'" + _FORMULA_NEXT, r"\1", text)


def clean_name(text: str) -> str:
    """Return a name on one line, with nothing in it that a terminal would obey."""
    shown = (c for c in " ".join(text.split()) if unicodedata.category(c) not in ("Cc", "Cf"))
    return undefuse(from_cell(unicodedata.normalize("NFC", "".join(shown))), ";,")


@functools.lru_cache(2**15)
def name_key(name: str) -> str:
    """Return what two spellings of a name share, whatever their case and spacing."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def without_unit(name: str) -> str:
    """Turn ``length (m)`` or ``length [m]`` into ``length``."""
    return _UNIT.sub("", name)


def bare_key(name: str) -> str:
    """Return the `name_key` of a name without its unit."""
    return without_unit(name_key(name))


def matching(name: str, names: Sequence[str]) -> list[int]:
    """Return the positions in `names` of the closest spellings of `name`.

    A unit may be left out on one side, but ``length (m)`` never matches ``length (mm)``.
    """
    key, keys = name_key(name), [name_key(other) for other in names]
    bare = without_unit(key)
    return (
        [i for i, other in enumerate(names) if other == name]
        or [i for i, other in enumerate(keys) if other == key]
        or [i for i, other in enumerate(keys) if other == bare or without_unit(other) == key]
    )


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, leaving out the middle of a long list."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[: most - 2])}, ..., {words[-1]} ({len(words)} in all)"
    return ", ".join(words)


def counted(count: int, noun: str) -> str:
    """Return ``1 run`` or ``2 runs``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def row_listing(rows: Collection[object]) -> str:
    """Return ``row 3`` or ``rows 3, 7``."""
    return f"row{'' if len(rows) == 1 else 's'} {listing(rows, 30)}"


def range_ends(low: float, high: float) -> tuple[str, str]:
    """Write both ends of a range with four digits, or as many as show its width to a tenth."""
    for digits in range(4, 18):
        ends = f"{low + 0.0:.{digits}g}", f"{high + 0.0:.{digits}g}"
        if max(abs(float(ends[0]) - low), abs(float(ends[1]) - high)) <= abs(high - low) / 20:
            break
    return ends if low != high else (f"{low + 0.0:.4g}",) * 2
