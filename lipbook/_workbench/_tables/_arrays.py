"""Read NumPy, MATLAB and Parquet files as frames. Nothing is ever unpickled."""

import contextlib
import io
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._basics import InputError
from .._findings import note
from .._text import listing
from ._limits import MAX_BYTES, check_shape, check_unpacked, opening

# None stands for a variable that is no plain array.
Arrays = dict[str, np.ndarray | None]

_OUTPUT = re.compile(r"y|f|fx|fval|out(puts?)?|responses?|results?|targets?", re.IGNORECASE)
# Version 4 has no signature, but begins with the header of a real matrix.
_MATLAB = re.compile(rb"MATLAB.{120}(IM|MI)|.{12}\0{4}(.\0{3}|\0{3}.)[A-Za-z]\w*\0", re.DOTALL)
_PLAIN_CLASS = re.compile(r"double|single|logical|char|u?int\d+")


def read_frame(content: bytes, members: list[str], path: Path) -> Any:
    """Return a DataFrame of a file of arrays, or None if the file is of another kind."""
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return _parquet(content, path)
    if content.startswith(b"\x93NUMPY"):
        reader, kind = _npy, "a NumPy array"
    elif members and all(name.endswith(".npy") for name in members):
        reader, kind = _npz, "a NumPy archive"
    elif _MATLAB.match(content):
        reader, kind = _mat, "a MATLAB file"
    else:
        return None
    with opening(path, kind):
        return _side_by_side(reader(content, path), path)


def _parquet(content: bytes, path: Path) -> Any:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"{path} is a Parquet file. To read it: pip install pyarrow.") from None
    with opening(path, "a Parquet file"):
        about = parquet.read_metadata(io.BytesIO(content))
        check_shape(path, about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        check_shape(path, sum(chunk.num_values for chunk in chunks), 1)
        check_unpacked(path, sum(chunk.total_uncompressed_size for chunk in chunks))
        check_unpacked(path, about.num_rows * sum(column.length for column in about.schema))
        # As dictionaries, texts that repeat are not copied for each row.
        texts = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=texts)
        return file.read(use_threads=False).to_pandas(use_threads=False)


def _npy(content: bytes, path: Path) -> Arrays:
    file, npy = io.BytesIO(content), np.lib.format
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    check_shape(path, math.prod(shape), len(dtype.names or "1"))
    check_unpacked(path, math.prod(shape) * dtype.itemsize)
    return {"": None if dtype.hasobject else np.load(io.BytesIO(content), allow_pickle=False)}


def _npz(content: bytes, path: Path) -> Arrays:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name[:-4]: _npy(archive.read(name), path)[""] for name in archive.namelist()}


def _mat(content: bytes, path: Path) -> Arrays:
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's HDF5 format. Save it with the option -v7.")
    variables: Arrays = {}
    cells = 0
    for part in _mat_variables(content, path) if content.startswith(b"MATLAB") else [content]:
        # SciPy cannot even list an object of a class such as string or table.
        with contextlib.suppress(TypeError):
            for name, shape, kind in whosmat(io.BytesIO(part), chars_as_strings=False):
                variables[name] = None
                if _PLAIN_CLASS.fullmatch(kind) and not name.startswith("__"):
                    check_shape(path, cells := cells + math.prod(shape), 1)
                    array = loadmat(io.BytesIO(part), variable_names=[name])[name]
                    variables[name] = array if isinstance(array, np.ndarray) else None
    return variables


def _mat_variables(content: bytes, path: Path) -> Iterator[bytes]:
    """Yield each variable as a file of its own. One that is compressed must be measured."""
    start, size, tag = 128, 0, "<II" if content[126:128] == b"IM" else ">II"
    while start + 8 <= len(content):
        kind, length = struct.unpack_from(tag, content, start)
        whole, start = content[start : start + 8 + length], start + 8 + length
        body = zlib.decompressobj().decompress(whole[8:], MAX_BYTES + 1) if kind == 15 else whole
        check_unpacked(path, size := size + len(body))
        yield content[:128] + whole


def _side_by_side(variables: Arrays, path: Path) -> Any:
    """Join the arrays that have an entry for each run. A matrix X gives X1, X2, and so on."""
    import pandas as pd

    squeezed = {name: a.squeeze() for name, a in variables.items() if a is not None and a.size}
    arrays = {name: a for name, a in squeezed.items() if a.ndim in (1, 2)}
    if not arrays:
        raise InputError(
            f"{path} holds no plain vector or matrix. Objects, structs and cells are not read: "
            "save the inputs and the output as arrays of numbers."
        )
    # Variables come in no useful order, and the last column is the output by default.
    order = sorted(arrays, key=lambda name: (bool(_OUTPUT.fullmatch(name)), -arrays[name].ndim))
    lengths = {length for array in arrays.values() for length in array.shape}
    if _OUTPUT.fullmatch(order[-1]):
        lengths = set(arrays[order[-1]].shape)
    runs = max(lengths, key=lambda n: (sum(a.size for a in arrays.values() if n in a.shape), n))
    used = [name for name in order if runs in arrays[name].shape]
    check_shape(path, runs, sum(arrays[name].size for name in used) // runs)
    labels = [a for name, a in arrays.items() if name not in used and a.dtype.kind == "U"]
    frames = []
    for name in used:
        array = arrays[name]
        frame = pd.DataFrame(array if len(array) == runs else array.T)
        if array.ndim == 2 and len(labels) == 1 and labels[0].shape == frame.shape[1:]:
            frame.columns = labels.pop()
        elif name and not array.dtype.names:
            stem = f"{name}_" if name[-1].isdigit() else name
            frame.columns = [f"{stem}{j + 1}" for j in frame] if array.ndim == 2 else [name]
        frames.append(frame)
    skipped = [name for name in variables if name not in used]
    if len(used) == 1 and any(max(arrays[n].shape) > runs for n in skipped if n in arrays):
        raise InputError(f"In {path}, {used[0]} and {listing(skipped)} differ in length.")
    if skipped:
        note(f"Not read as columns of {runs} runs: {listing(skipped)}.")
    return pd.concat(frames, axis=1)
