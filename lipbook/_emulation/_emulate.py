"""`emulate`: check the runs, have them emulated, and warn of what is amiss."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._basics import Domain, InputError, as_domain, by_name, names_of, warn, with_names
from .._basics._domains._box import as_names
from .._basics._validation import Array, Seed, as_points, as_rng, as_samples, name_rows
from .._estimation._checks import MAX_VALUES, check_limit
from ._assembly import FEWEST_RUNS, emulated
from ._emulator import Emulator

MAX_INPUTS = 100


@by_name
def emulate(
    x: ArrayLike,
    y: ArrayLike,
    *,
    gradients: ArrayLike | None = None,
    domain: Domain | None = None,
    discrete: Sequence[int | str] | int | str = (),
    rng: Seed = 0,
) -> Emulator:
    """Judge from some runs what the function is: its values, its noise and its Lipschitz matrix.

    Pairs of values see little of a slope, so the least matrix that `estimate` fits to them can be
    far from the function's. This fits a smooth surrogate, and takes the matrix from its gradients.
    Nothing in the result is proven. It is checked, and sized, on held-out runs.

    Parameters
    ----------
    x : array_like, shape (n, m)
        Points in any units, from 4 to 100,000 of them with up to 100 inputs. Plan on ``10 m``.
    y : array_like, shape (n,)
        The value at each point. It may be noisy, and points may repeat.
    gradients : array_like, shape (n, m), optional
        The gradient at each point, in the units of `x`.
    domain : Box or Polytope, optional
        Where the matrix should hold. The default is the box that the runs span.
    discrete : sequence of int or str, optional
        The inputs, by name or position, that take no values but those in `x`, as a switch does.
        Nothing need then be known of what lies between.
    rng : int or numpy.random.Generator, optional
        Chooses the folds. With the default, the same runs in any order give the same answer.

    Returns
    -------
    Emulator

    Warns
    -----
    DataWarning
        If the runs cannot show something: a direction in which they never vary, what lies between
        the levels of an input, or how two inputs interact. Also if the other runs contradict some,
        which `Emulator.suspects` then lists.

    Notes
    -----
    The surrogate is a blend of a plane and five Gaussian processes that learn their own
    coordinates. For scattered runs, the checks speak for new points that are spread as the runs
    are. For planned ones, such as a grid or a sweep, they speak for random points of the domain,
    with a guess at what the plan cannot show. A positive output that spans decades gets positive
    predictions. No check can see a narrow spike, or a steep corner, that holds no run. The chapter
    "From values alone" has the method.

    Examples
    --------
    >>> import lipbook as lb
    >>> model = lb.models.otl_circuit()
    >>> x = model.domain.sample(60, rng=0)
    >>> emulator = lb.emulate(x, model(x))
    >>> print(f"{emulator([0] * 6):.2f} {model([0] * 6):.2f}")
    5.31 5.31
    >>> model.box.names[emulator.shares.argmax()]
    'Rb1'
    """
    names = names_of(domain) or names_of(x)
    x, y, slopes = checked_runs(x, y, gradients)
    if domain is not None and as_domain(domain).dimension != x.shape[1]:
        raise InputError(f"domain has {domain.dimension} inputs, but x has {x.shape[1]} columns.")
    labels = as_names(names, x.shape[1])
    emulator = emulated(x, y, slopes, domain, _as_mask(discrete, labels), as_rng(rng))
    dimension = x.shape[1] if domain is None else domain._chart.dimension
    _warn(emulator, x, y, labels, dimension if slopes is None else 0)
    with_names(emulator.fit, names)
    return emulator


def _warn(emulator: Emulator, x: Array, y: Array, names: Sequence[str], dimension: int) -> None:
    """Say what the runs cannot show of so many directions, and which the others contradict."""
    z = emulator._box.normalize(x)
    explored = np.linalg.matrix_rank(z - z.mean(axis=0), rtol=1e-4)
    if explored < dimension:
        warn(
            f"The runs vary in only {explored} of {dimension} directions, and nothing is known of "
            "the others. Add runs, leave out an input that is fixed or follows from the rest, or "
            "state the relation in domain."
        )
    elif (unseen := emulator._unseen).inputs:
        hint = " If an input takes no other values, name it in discrete." if unseen.curves else ""
        warn(unseen.describe(names, "analyze(table).suggest") + hint)
    if rows := list(emulator.suspects):
        warn(
            f"The other runs contradict {name_rows(rows)} (counting from 0): y is {y[rows[0]]:.6g} "
            f"in row {rows[0]}, where they predict {emulator.held_out[rows[0]]:.6g}. The "
            "predictions, the error and the shares are those of the others. The intervals "
            f"nearby, and an epsilon of {emulator.fit.epsilon:.3g}, still allow for every row. "
            "If it is a fault, leave it out."
        )


def _as_mask(inputs: Sequence[int | str] | int | str, names: Sequence[str]) -> np.ndarray:
    chosen = np.ravel(np.array(inputs, dtype=object)).tolist()
    for each in chosen:
        if isinstance(each, bool) or each not in (*names, *range(len(names))):
            raise InputError(
                f"discrete must list inputs by name or by position from 0, but has {each!r}. "
                f"The inputs are {', '.join(names)}."
            )
    return np.array([j in chosen or name in chosen for j, name in enumerate(names)])


def checked_runs(
    x: ArrayLike, y: ArrayLike, gradients: ArrayLike | None
) -> tuple[Array, Array, Array | None]:
    x, y = as_samples(x, y)
    check_limit(len(y), MAX_VALUES, "values")
    check_limit(x.shape[1], MAX_INPUTS, "inputs in an emulator", "Are the points in rows?")
    if (distinct := len(np.unique(x, axis=0))) < FEWEST_RUNS:
        raise InputError(
            f"An emulator needs runs at {FEWEST_RUNS} different points or more, but x has "
            f"{distinct}. Plan on {10 * x.shape[1]}, which is ten for each input."
        )
    slopes = None if gradients is None else as_points(gradients, "gradients", x.shape[1])
    if slopes is not None and len(slopes) != len(x):
        raise InputError(
            f"gradients has {len(slopes)} rows but x has {len(x)}: an emulator needs the "
            "gradient at each point, or none."
        )
    return x, y, slopes
