"""One of each thing that a user may pickle. ``python samples.py FILE`` stores them.

The stored files never change: a release that adds a class adds a file.
"""

import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import lipbook as lb


def samples():
    square = lb.Box([-1, -1], [1, 1], names=["a", "b"])
    triangle = lb.Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
    x = square.grid(3)
    y = np.sin(x @ [1.0, 0.3])
    fit = lb.estimate(x, y)
    ridge = lb.ridge_approximation(fit, x, y)
    model = lb.models.sine_ridge(2)
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "runs.csv")
        result = lb.Study(np.sum, journal).run(x)
        runs = lb.read_runs(journal)
    return {
        "box": square,
        "polytope": triangle,
        "slice": square.slice([1, 1], 0.5),
        "models": [getattr(lb.models, name)() for name in lb.models.__all__],
        "fit": fit,
        "outer_product": lb.gradient_outer_product(model.gradient(x)),
        "path": lb.epsilon_path(x, y, [0, 0.1]),
        "dispersion": lb.dispersion(fit, x, square),
        "design": lb.minimax_design(fit, square, 2, rng=0, effort=0.1, record=True),
        "covering": lb.covering_number(1.0, square, 1.2),
        "bounds": lb.bounds(fit, x, y, [[0.5, 0.5]]),
        "set_bounds": lb.bounds_over(fit, x, y, triangle),
        "shadow": lb.shadow_bounds(fit, x, y, square, [1, 0], slices=3),
        "optimum": lb.maximize(2.0, model, tolerance=1.0),
        "integral": lb.integrate(fit, x, y, square, cells=100),
        "ridge": ridge,
        "error_bound": ridge.error_bound(square),
        "workflow": lb.ridge_workflow(model, L=[[1, 1]], n=3, per_slice=1, rng=0),
        "study_result": result,
        "runs": runs,
        "errors": [lb.InputError("bad"), lb.SolverError("stuck"), lb.DataWarning("odd")],
        "subspace": lb.sklearn.ActiveSubspace().fit(x, y),
        "regressor": lb.sklearn.LipschitzRidgeRegressor().fit(x, y),
    }


def answers(things):
    """Put the samples to use."""
    at = np.array([[0.2, 0.3], [0.7, -0.4]])
    ridge, runs = things["ridge"], things["runs"]
    found = [
        things["box"].normalize(at),
        things["polytope"].volume,
        things["slice"].project(at),
        *(model(np.zeros(model.box.dimension) + 0.1) for model in things["models"]),
        *(model.gradient(np.zeros(model.box.dimension)) for model in things["models"]),
        lb.bounds(things["fit"], ridge.x, ridge.y, at).upper,
        lb.dispersion(things["fit"], things["design"].points, things["polytope"]).upper,
        ridge(at),
        things["workflow"].ridge(at),
        runs.box.normalize(runs.x),
        things["subspace"].transform(at),
        things["regressor"].predict_interval(at),
    ]
    return np.concatenate([np.ravel(answer) for answer in found]).tolist()


def fields(thing):
    """Every attribute, down to plain Python values."""
    if isinstance(thing, dict):
        return {name: fields(value) for name, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [fields(item) for item in thing]
    if isinstance(thing, np.ndarray | np.generic):
        return repr(thing.tolist())
    if type(thing).__module__.startswith("lipbook"):
        return fields({key: value for key, value in vars(thing).items() if key[0] != "_"})
    return repr(thing)


def later_samples():
    import pandas as pd

    x = lb.Box([1, 0], [100, 4]).grid(4)
    table = pd.DataFrame(x, columns=["k", "n"]).round().eval("y = log(k) + n**2").eval("w = k * n")
    return {
        "emulator": lb.emulate(x, table["y"]),
        "analysis": lb.analyze(table, output=["y", "w"], log="k", integer="n"),
        "proof": lb.prove(lb.models.sine_ridge(2), effort=0.01),
    }


def later_answers(things):
    interval = things["emulator"].bounds([[50, 2]], coverage=0.9)
    predicted = things["analysis"].predict({"k": [50], "n": [2]})
    found = [interval.lower, interval.upper, *predicted.values(), things["proof"].L]
    return np.concatenate([np.ravel(answer) for answer in found]).tolist()


def planned_samples():
    x = lb.Box([1, 0], [100, 4]).grid(5)
    y = np.exp(np.log(x[:, 0]) + x[:, 1])
    y[12] *= 50
    model = lb.models.sine_ridge(2)
    proof = lb.prove(model, effort=0.01)
    z = model.domain.grid(3)
    return {"emulator": lb.emulate(x, y), "ridge": lb.ridge_approximation(proof, z, model(z))}


def planned_answers(things):
    interval = things["emulator"].bounds([[50, 2], [10, 3.5]])
    found = [interval.lower, interval.center, interval.upper, things["ridge"]([[0.1, 0.2]])]
    return np.concatenate(found).tolist()


def table_samples():
    """An analysis that knows every kind of fact about its inputs."""
    import pandas as pd

    u = np.random.default_rng(0).random((30, 3))
    table = pd.DataFrame({"g": 9.81, "k": 10 ** (2 * u[:, 0]), "site": ["a", "b", "c"] * 10})
    table = table.assign(n=(9 * u[:, 1]).round(), coat=np.where(u[:, 2] > 0.5, "oil", "wax"))
    table = table.assign(t=u[:, 2] ** 2, t2=2 * u[:, 2] ** 2 + 1, y=u @ [3, 2, 1])
    table.loc[3, "y"] = np.nan
    box = lb.Box([9, 1, 0, 0, 1], [10, 100, 9, 1, 3], names=["g", "k", "n", "t", "t2"])
    options = {"where": "site=a", "bounds": box, "drop_failed": True, "constraint": "k + n <= 105"}
    return {"analysis": lb.analyze(table, log="k", integer="n", **options)}


def table_answers(things):
    analysis = things["analysis"]
    new = analysis.suggest(2, vary="g")
    assert list(new) == ["g", "k", "site", "n", "coat", "t", "t2"] and new["n"].dtype.kind == "i"
    assert np.ptp(new["g"]) > 0 and np.allclose(new["t2"], 2 * new["t"] + 1)
    assert "Summary" in str(analysis) and '"copies": {"t2"' in analysis.to_json()
    predicted = analysis.predict({"k": 10, "n": 2, "coat": "wax", "t": 0.25})
    return [float(predicted[name][0]) for name in ("t2", "lower", "upper")]


if __name__ == "__main__":
    make, use = (later_samples, later_answers) if "--later" in sys.argv else (samples, answers)
    make, use = (planned_samples, planned_answers) if "--planned" in sys.argv else (make, use)
    make, use = (table_samples, table_answers) if "--table" in sys.argv else (make, use)
    things = make()
    stored = {"things": things, "answers": use(things), "fields": fields(things)}
    Path(sys.argv[1]).write_bytes(pickle.dumps(stored, protocol=4))
