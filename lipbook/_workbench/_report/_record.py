"""The JSON result of ``lipbook analyze``.

This is a stored format, described in the book's command reference. Every format ever released
must stay readable. Keys may be added to format 1; to remove one or change its meaning takes a
new format number. A result is written in the lowest format that is read rightly.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import __version__
from ..._estimation import Fit
from .._analysis import Output, shared
from ._sections import COVERAGE

_OF_SOBOL = "first_order", "total_order", "first_order_ranges", "total_order_ranges", "variance"


def as_json(outputs: Sequence[Output]) -> str:
    """Return the result as strict JSON in ASCII, one key on each line."""
    record, *others = results = [_record(each) for each in outputs]
    if others:
        sizes, vectors, shares = shared(outputs)
        record = {
            "format": 2,
            "version": __version__,
            "inputs": record["inputs"],
            "outputs": [each["output"] for each in results],
            "shared": {"eigenvalues": sizes, "directions": vectors.T, "shares": shares},
            "results": results,
        }
    encode = json.JSONEncoder(allow_nan=False, default=lambda array: array.tolist()).encode
    lines = ",\n".join(f'  "{key}": {encode(value)}' for key, value in record.items())
    return f"{{\n{lines}\n}}"


def _record(output: Output) -> dict[str, Any]:
    runs, checks = output.runs, [check.summary() for check in output.held_out]
    sloped = runs.gradients is not None
    return {
        **runs._space.to_json(),
        "version": __version__,
        "output": runs.output,
        "runs": len(runs.y),
        "gradients": sloped,
        "gradient_columns": runs._gradient_columns if sloped and runs._gradient_columns else {},
        "normalized_gradients": sloped and runs._normalized,
        "output_range": [runs.y.min(), runs.y.max()],
        "stated_epsilon": output.epsilon,
        **_matrix(output.fit),
        "rank": output.fit.rank,
        "gap": output.fit.gap,
        "scalar_constant": output.constant,
        "gain": output.gain,
        "held_out": checks[0] if checks else None,
        "scalar_held_out": checks[1] if checks else None,
        "too_few_runs": bool(output.too_few()),
        "statement": "proven of the runs",
        "emulated": _emulated(output) if output.emulates else None,
        "notes": runs.notes,
        "warnings": [*dict.fromkeys([*output.warnings, *output.cautions])],
    }


def _matrix(fit: Fit) -> dict[str, Any]:
    return {
        "epsilon": fit.epsilon,
        "L": fit.L,
        "eigenvalues": fit.eigenvalues,
        "directions": fit.eigenvectors.T,
        "sensitivity": np.linalg.norm(fit.L, axis=0),
    }


def _emulated(output: Output) -> dict[str, Any]:
    emulator, runs, count = output.emulator, output.runs, np.sum(output.emulator._folds >= 0)
    inside, width = emulator._checked(COVERAGE) or (None, None)
    as_they_are = "angles", "shares", "share_ranges", "noise", "enlargement"
    return {
        "statement": "observed on held-out runs",
        **_matrix(emulator.fit),
        **{name: getattr(emulator, name) for name in as_they_are},
        "suspects": runs.rows[list(emulator.suspects)],
        "unseen": [runs.inputs[j] for j in output.unseen.inputs],
        "sobol": output.sobol and {key: getattr(output.sobol, key) for key in _OF_SOBOL},
        "held_out": {
            "runs": count,
            "folds": len(emulator._refits),
            "error": emulator.error,
            "explained": emulator._explained(runs.y),
            "inside": inside,
            "coverage": None if inside is None else inside / count,
            "median_width": width,
        },
    }
