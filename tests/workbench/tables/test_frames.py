"""A DataFrame is read by the rules of a file."""

import importlib.util

import numpy as np
import pandas as pd
import pytest

import lipbook as lb


@pytest.fixture
def frame():
    frame = pd.DataFrame(np.random.default_rng(0).random((8, 2)), columns=["a", "b"])
    return frame.assign(run=range(8), label=list("stuvwxyz"), y=frame.a + 2 * frame.b)


def test_a_frame_reads_as_its_file_does(frame, tmp_path):
    frame.to_csv(tmp_path / "runs.csv", index=False)
    ours, theirs = lb.read_runs(frame), lb.read_runs(tmp_path / "runs.csv")
    assert (ours.inputs, ours.output, ours.notes) == (("a", "b"), "y", theirs.notes)
    np.testing.assert_array_equal(ours.x, frame[["a", "b"]])
    np.testing.assert_array_equal(ours.y, frame.y)


def test_rows_are_named_by_the_index_or_else_by_position(frame):
    assert list(lb.read_runs(frame.iloc[[5, 2, 7]]).rows) == [5, 2, 7]
    assert list(lb.read_runs(frame.set_index("label").iloc[3:6]).rows) == [0, 1, 2]


def test_a_missing_value_of_any_type_is_a_failed_run(frame):
    frame = frame.convert_dtypes()
    frame.loc[3, "y"] = pd.NA
    with pytest.raises(lb.InputError, match=r"1 failed run in the DataFrame.*row 3"):
        lb.read_runs(frame)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(
    "indexed",
    [
        lambda frame: frame.set_index("a"),
        lambda frame: frame.set_index(["a", "b"]),
        lambda frame: frame.set_index("a", drop=False),
        lambda frame: frame.groupby("a").mean(),
    ],
)
def test_an_input_in_the_index_is_an_input(frame, indexed, whole, tmp_path):
    frame = frame[["a", "b", "y"]].sort_values("a")
    frame = frame.assign(a=np.arange(10, 50, 5)) if whole else frame
    sources = [indexed(frame)]
    if importlib.util.find_spec("pyarrow") and "a" not in sources[0]:
        sources[0].to_parquet(path := tmp_path / "runs.parquet")
        sources.append(path)
    for runs in map(lb.read_runs, sources):
        assert (runs.inputs, runs.output) == (("a", "b"), "y")
        np.testing.assert_array_equal(np.c_[runs.x, runs.y], frame)


def test_points_are_matched_by_name_in_a_series_and_in_an_index(frame):
    analysis = lb.analyze(frame, smallest=True, folds=0)
    point = {"b": 0.7, "a": 0.3}
    for at in pd.Series(point), pd.DataFrame([point]).set_index("b"), pd.Series([0.3, 0.7]):
        assert analysis.predict(at)["center"] == analysis.predict(point)["center"]
