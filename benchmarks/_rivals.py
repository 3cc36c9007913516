"""Other emulators, as their manuals would have them used. Each predicts a mean and a deviation.

The peers live in .venv-emulators, where this file is run as a script.
"""

import functools
import os
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

ENVIRONMENT = Path(__file__).parent.parent / ".venv-emulators"
PYTHON = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin") / "python"
REQUIREMENTS = ["botorch==0.18.1", "egobox==1.0.0", "dlib-bin==20.0.1.post1", "SALib==1.6.0"]
REQUIREMENTS += ["ioh==0.3.22", "threadpoolctl", "tqdm", "filelock", "psutil"]
Prediction = tuple[np.ndarray, np.ndarray]


def rival(x: np.ndarray, y: np.ndarray, noisy: bool = False):
    """Fit scikit-learn's process, with a noise term if there may be noise."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    kernel = ConstantKernel() * Matern(np.ones(x.shape[1]), nu=2.5)
    kernel = kernel + WhiteKernel(0.01) if noisy else kernel
    return GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(x, y)


def botorch(x: np.ndarray, y: np.ndarray, at: np.ndarray, noisy: bool) -> Prediction:
    """``SingleTaskGP``, which learns the noise unless it is told that there is next to none."""
    import torch
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(0)
    X, Y, new = (torch.tensor(each) for each in ((x + 1) / 2, y[:, None], (at + 1) / 2))
    model = SingleTaskGP(X, Y, None if noisy else torch.full_like(Y, 1e-6 * y.var()))
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    with torch.no_grad():
        posterior = model.posterior(new, observation_noise=noisy)
        return posterior.mean.numpy().ravel(), posterior.variance.sqrt().numpy().ravel()


def egobox(x: np.ndarray, y: np.ndarray, at: np.ndarray, noisy: bool) -> Prediction:
    """``Gpx``, which has no noise term and takes each point once."""
    import egobox

    x, first = np.unique(x, axis=0, return_index=True)
    model = egobox.Gpx.builder(seed=0).fit(x, y[first])
    return model.predict(at).ravel(), np.sqrt(model.predict_var(at).clip(0)).ravel()


PEERS = {"BoTorch": botorch, "egobox": egobox}


def _install() -> None:
    ready = ENVIRONMENT / "ready"
    if not ready.exists() or ready.read_text().split() != REQUIREMENTS:
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True)
        ready.write_text("\n".join(REQUIREMENTS))


def move_to_the_peers(module: str) -> None:
    """Unless this is the peers' environment, run a benchmark there on one thread, and exit."""
    if Path(sys.prefix).resolve() != ENVIRONMENT.resolve():
        from ._measure import ONE_THREAD

        _install()
        command, settings = [PYTHON, "-m", module, *sys.argv[1:]], {"TQDM_DISABLE": "1"}
        sys.exit(subprocess.call(command, env=os.environ | ONE_THREAD | settings))


@functools.cache
def _server() -> subprocess.Popen:
    _install()
    return subprocess.Popen([PYTHON, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def ask_peers(x: np.ndarray, y: np.ndarray, at: np.ndarray, noisy: bool) -> list[Prediction]:
    """Return each peer's prediction, which is NaN if it failed. The first call installs them."""
    server = _server()
    pickle.dump([x.tolist(), y.tolist(), at.tolist(), noisy], server.stdin)
    server.stdin.flush()
    return [tuple(np.array(answer)) for answer in pickle.load(server.stdout)]


def _serve() -> None:
    # Whatever the peers print must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while sys.stdin.buffer.peek(1):
        *data, noisy = pickle.load(sys.stdin.buffer)
        found = np.full((len(PEERS), 2, len(data[-1])), np.nan)
        for k, (name, peer) in enumerate(PEERS.items()):
            try:
                found[k] = peer(*map(np.array, data), noisy)
            except BaseException as error:  # A panic in Rust is no Exception.
                if isinstance(error, KeyboardInterrupt):
                    raise
                print(f"{name} failed: {error}", file=sys.stderr)
        pickle.dump(found.tolist(), answers)
        answers.flush()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _serve()
