"""Pickles of earlier releases open whole, and new ones name no module that could move."""

import pickle
import pickletools
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lipbook as lb
from tests.pickles.samples import answers, fields, later_answers, planned_answers, table_answers

STORED = Path(__file__).with_name("59645ab.pickle")
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


def holds(found, expected):
    if isinstance(expected, dict):
        return all(holds(found[name], value) for name, value in expected.items())
    if isinstance(expected, list):
        return all(holds(*pair) for pair in zip(found, expected, strict=True))
    return found == expected


@pytest.mark.parametrize("again", [False, True])
def test_stored_objects_keep_their_fields_and_their_answers(again):
    stored = pickle.loads(STORED.read_bytes())
    things = pickle.loads(pickle.dumps(stored["things"])) if again else stored["things"]
    assert type(things["box"]) is lb.Box
    assert holds(fields(things), stored["fields"])
    np.testing.assert_allclose(answers(things), stored["answers"], rtol=1e-7, atol=1e-12)
    assert all(map(repr, things.values()))


@pytest.mark.parametrize(
    ("name", "use"),
    [("emulation", later_answers), ("plans", planned_answers), ("3579180", table_answers)],
)
def test_stored_emulators_analyses_and_proofs_keep_their_answers(name, use):
    stored = pickle.loads(STORED.with_stem(name).read_bytes())
    assert holds(fields(stored["things"]), stored["fields"])
    np.testing.assert_allclose(use(stored["things"]), stored["answers"], atol=1e-5)
    assert b"lipbook._" not in pickle.dumps(stored["things"])


def test_they_open_before_lipbook_is_imported():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['things']['box'])"
    printed = subprocess.check_output([sys.executable, "-c", code, STORED], text=True)
    assert printed.strip() == "Box(a: -1 to 1, b: -1 to 1)"


def test_new_pickles_name_the_public_path():
    # In a new process, because a Dask cluster takes over the pickling of all exceptions.
    code = """
import pickle, sys
things = pickle.load(open(sys.argv[1], "rb"))["things"]
del things["models"]  # A model holds its formula, which is named where it is written.
pickle.dump(things, sys.stdout.buffer)
"""
    pickled = subprocess.check_output([sys.executable, "-c", code, STORED])
    words = {str(word) for _, word, _ in pickletools.genops(pickled)}
    assert {w for w in words if re.match(r"lipbook\b", w)} == {"lipbook", "lipbook.sklearn"}
