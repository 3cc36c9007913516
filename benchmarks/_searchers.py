"""Problems to minimize over the cube, and three other searches, as their manuals would use them."""

from collections.abc import Callable

import numpy as np

import lipbook as lb

Function = Callable[[np.ndarray], float]

# A number is a BBOB function, with its inputs and its instance. A name is a model, with a sign.
FIRST = [(1, 5, 1), (2, 3, 1), (3, 2, 1), (6, 3, 1), (8, 3, 1), (10, 4, 1), (12, 2, 1), (13, 3, 1)]
FIRST += [(14, 4, 1), (15, 3, 1), (17, 2, 1), (19, 2, 1), (20, 2, 1), (21, 3, 1), (24, 2, 1)]
FIRST += [(7, 4, 1), ("otl_circuit", 1), ("borehole", 1), ("corrugated_roof", 1), ("piston", 1)]
SECOND = [(1, 8, 2), (4, 2, 2), (5, 4, 2), (7, 2, 2), (9, 3, 2), (11, 3, 2), (13, 2, 2), (14, 5, 2)]
SECOND += [(16, 2, 2), (17, 4, 2), (18, 3, 2), (20, 3, 2), (21, 2, 2), (22, 3, 2), (23, 2, 2)]
SECOND += [(2, 4, 2), (8, 2, 2), ("otl_circuit", -1), ("piston", -1), ("partial_trace", -1)]
LAST = [(number, (2, 3, 4, 2, 3)[number % 5], 3) for number in range(1, 25) if number % 4 != 1]
LAST += [("borehole", -1), ("golinski", 1)]
SETS = {"first": FIRST, "second": SECOND, "last": LAST}


def problem(key: tuple) -> tuple[str, int, Function]:
    """Return a name, the number of inputs and the function. A BBOB function's minimum is 0."""
    if isinstance(key[0], str):
        model, sign = getattr(lb.models, key[0])(), key[1]
        name = f"{key[0]}, {'least' if sign > 0 else 'greatest'}"
        return name, model.box.dimension, lambda z: sign * float(model(z[None])[0])
    import ioh

    number, m, instance = key
    f = ioh.get_problem(number, instance, m)
    return f"BBOB {number}", m, lambda z: f(5 * z) - f.optimum.y


def dlib(f: Function, m: int, runs: int, seed: int) -> None:
    """The search behind ``find_min_global``, which takes no seed itself."""
    import dlib

    search = dlib.global_function_search(dlib.function_spec([-1.0] * m, [1.0] * m))
    search.set_seed(seed)
    for _ in range(runs):
        request = search.get_next_x()
        request.set(-f(np.array(request.x)))


def botorch_step(z: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Fit ``SingleTaskGP`` to exact values, and maximize the log of the expected improvement."""
    import torch
    from botorch.acquisition import LogExpectedImprovement
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    X, Y = torch.tensor((z + 1) / 2), torch.tensor(-y[:, None])
    model = SingleTaskGP(X, Y, torch.full_like(Y, 1e-6 * y.var()))
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    ends = torch.tensor([[0.0], [1.0]], dtype=X.dtype).expand(2, z.shape[1])
    gain = LogExpectedImprovement(model, Y.max())
    return 2 * optimize_acqf(gain, ends, 1, num_restarts=10, raw_samples=512)[0].numpy()[0] - 1


def botorch(f: Function, m: int, runs: int, seed: int) -> None:
    import torch

    torch.manual_seed(seed)
    z = 2 * torch.quasirandom.SobolEngine(m, True, seed).draw(2 * m + 2).double().numpy() - 1
    y = np.array([f(point) for point in z])
    while len(y) < runs:
        z = np.vstack([z, botorch_step(z, y)])
        y = np.append(y, f(z[-1]))


def egobox(f: Function, m: int, runs: int, seed: int) -> None:
    import egobox

    search = egobox.Egor([[-1.0, 1.0]] * m, n_doe=2 * m + 2)
    search.minimize(
        lambda z: np.array([[f(point)] for point in z]), max_iters=runs - 2 * m - 2, seed=seed
    )


PEERS = {"dlib": dlib, "BoTorch": botorch, "egobox": egobox}
