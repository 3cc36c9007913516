"""Learn the shapes under which the runs are most likely."""

import dataclasses
import functools
import heapq
import operator

import numpy as np

from .._basics import Array, Indices
from ._conditioning import condition
from ._process import Process
from ._shape import Parameters, Shape
from ._surrogate import Surrogate

# The cost of learning grows as the cube of the runs, and more than these change a shape little.
_MOST_RUNS = 500
_MOST_WITH_STEPS, _STEP = 250, 0.01
_MOST_ITERATIONS, _SETTLED = 30, 0.05
_TILTED_AXES = 2
# In a plan, an idle input makes runs agree exactly. Taken at its word, each such tie would reward
# a small variance, and so short lengths. No value is therefore trusted beyond this.
RESOLUTION = 1e-4
_COST = operator.attrgetter("cost")
# Points, and the value at each.
Data = tuple[Array, Array]


def candidates(
    z: Array, y: Array, gradients: Array | None, rng: np.random.Generator, *, planned: bool
) -> list[Surrogate]:
    """Return six surrogates, each the best for some kind of function. The first is the plainest."""
    values, lessons = _lessons(z, y, None, rng), _lessons(z, y, gradients, rng)
    plain, *others, plane = processes(values, RESOLUTION if planned else 0, lessons, gradients)
    flexible = (condition(process, z, y, gradients, rng) for process in others)
    return [condition(plain, z, y, None, rng), *flexible, condition(plane, z, y, None, rng)]


def processes(
    values: Data, resolution: float, lessons: Data | None = None, gradients: Array | None = None
) -> list[Process]:
    """Learn a shape of each kind from the `values`. All but the first and last prefer `lessons`."""
    lessons = lessons or values
    n, m = lessons[0].shape
    along_axes = functools.partial(Shape, axes=np.eye(m), resolution=resolution)
    # The usual choice. It starts by taking nothing for noise, and gradients cannot mislead it.
    plain = _woken(_learn(along_axes(False, parameters=_start(np.ones(m), nugget=-14)), *values))
    # Bends make products and powers nearly linear.
    start = _start(np.exp(plain.shape.parameters.stretches).clip(0.15 / m**0.5))
    smooth = _learn(along_axes(True, parameters=start), *lessons, bent=True)
    if resolution:
        # A plan may leave a length open. Then the longest is the safest, and it wins a near tie.
        start = _start(np.exp(smooth.shape.parameters.stretches).clip(max=0.05), nugget=-18)
        gentle = _learn(along_axes(False, parameters=start), *values)
        plain = gentle if gentle.cost < plain.cost + 2 else plain
    # A trend takes up the inputs that act alone, if it leaves half the runs to the kernel.
    start = _start(np.full(m, 0.5 / m**0.5))
    degree = min(2, max(n - 2, 0) // (2 * m))
    trended = _learn(along_axes(True, parameters=start, degree=degree), *lessons, bent=True)
    # Turning finds a few important directions, and tilting makes those of a ridge exact.
    turned = _learn(_turned(smooth, gradients, 0), *lessons)
    tilted = _learn(_turned(turned, gradients, min(_TILTED_AXES, m - 1)), *lessons)
    # Under a huge nugget the kernel drops out, which leaves linear regression.
    start = _start(np.ones(m), nugget=20)
    plane = Process(Shape(False, np.eye(m), start, int(len(values[1]) > m + 1)), *values)
    return [plain, smooth, trended, turned, tilted, plane]


def quick(z: Array, y: Array, degree: int = 0) -> Process:
    """Learn one smooth shape, for a question that needs no more."""
    m = z.shape[1]
    start = _start(np.full(m, 0.5 / m**0.5))
    return _learn(Shape(True, np.eye(m), start, degree, RESOLUTION), z, y)


def relearned(process: Process, z: Array, y: Array) -> Process:
    """Let a process adapt to other runs."""
    return _learn(process.shape, z, y, bent=bool(process.shape.parameters.bends.any()))


def spread_over(count: int, most: int) -> Indices:
    """Return all the positions up to `count`, or always the same `most` of them."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def one_per_cell(z: Array, width: float) -> Indices:
    """Return the first row in each cell of a grid, in order. Runs that crowd then count as one."""
    return np.sort(np.unique((z / width).round(), axis=0, return_index=True)[1])


def _lessons(z: Array, y: Array, gradients: Array | None, rng: np.random.Generator) -> Data:
    """Return the runs to learn from. If they are few, each derivative adds one a step away."""
    n, m = z.shape
    if n > _MOST_RUNS:
        rows = rng.choice(n, _MOST_RUNS, replace=False)
        return z[rows], y[rows]
    if gradients is None:
        return z, y
    rows, axes = np.divmod(rng.permutation(n * m)[: max(_MOST_WITH_STEPS - n, 0)], m)
    steps = np.where(z[rows, axes] > 0, -_STEP, _STEP)
    moved = z[rows] + steps[:, None] * np.eye(m)[axes]
    return np.vstack([z, moved]), np.append(y, y[rows] + steps * gradients[rows, axes])


def _start(stretches: Array, nugget: float = -7, tilted: int = 0) -> Parameters:
    m = len(stretches)
    groups = -3.0, 1.0, nugget, np.log(stretches), 0.0, np.zeros(m), np.zeros((m - tilted, tilted))
    return Parameters(*(np.array(group, dtype=float) for group in groups))


def _woken(process: Process) -> Process:
    """Start again if much is unexplained: an input that oscillates can pass for an idle one."""
    z, y, shape = process.z, process.y, process.shape
    if np.mean(process.left_out() ** 2) <= 0.25 * np.var(y):
        return process
    gentle = np.exp(shape.parameters.stretches).clip(0.1, 1) / 2
    starts = (_start(np.where(axis, 2.5, gentle), nugget=-3) for axis in shape.axes)
    shapes = (dataclasses.replace(shape, parameters=start) for start in starts)
    tried = heapq.nsmallest(2, (Process(each, z, y) for each in shapes), _COST)
    return min(process, *(_learn(each.shape, z, y) for each in tried), key=_COST)


def _turned(process: Process, gradients: Array | None, tilted: int) -> Shape:
    """Return a shape along the principal axes of the gradients: measured, or the process's."""
    if gradients is None:
        gradients = Surrogate.of(process).gradients(process.z)
    axes = np.linalg.eigh(gradients.T @ gradients)[1][:, ::-1]
    stretches = np.linalg.norm(axes.T @ process.shape.matrix, axis=1)
    before = process.shape.parameters
    start = _start(stretches, max(float(before.nugget), -10), tilted)
    start = start._replace(rough=before.rough, short=before.short)
    return dataclasses.replace(process.shape, axes=axes, parameters=start)


def _learn(shape: Shape, z: Array, y: Array, *, bent: bool = False) -> Process:
    """Take damped Newton steps on the cost, under weak normal priors."""
    m = z.shape[1]

    def by_group(*values: float) -> Array:
        return np.repeat(values, [group.size for group in shape.parameters])

    centres = by_group(-5, 1, -12, -1.5 - np.log(m) / 2, 0, 0, 0)
    # A width of 0 fixes a group.
    widths = by_group(6, 2, 10, 3, 0.7 * bent, 0.7 * bent, 0.3)
    # A variance can move further in one step than a length.
    reaches = by_group(4, 1.5, 4, 1.5, 1.5, 1.5, 1.5)
    free = widths > 0
    stiffness, reaches = widths[free] ** -2, reaches[free]

    # A plan can show that there is no noise, or that an input is quite idle. Below some point the
    # prior lets go of those, or its pull would shorten the other lengths.
    lowest = by_group(-np.inf, -np.inf, -5, -4, -np.inf, -np.inf, -np.inf)[free]
    if not shape.resolution:
        lowest[:] = -np.inf

    def offsets(process: Process) -> Array:
        return np.maximum((process.shape.parameters.flat() - centres)[free], lowest)

    def cost(process: Process) -> float:
        return process.cost + stiffness @ offsets(process) ** 2 / 2

    process, damping, moved = Process(shape, z, y), 2.0, True
    for _ in range(_MOST_ITERATIONS):
        if moved:
            gradient, hessian = process.derivatives()
            gradient = gradient[free] + stiffness * offsets(process) * (offsets(process) > lowest)
            hessian = hessian[np.ix_(free, free)] + np.diag(stiffness)
        step = -np.linalg.solve(hessian + np.diag(damping / reaches**2), gradient)
        step /= max(1, np.abs(step / reaches).max())
        promised = -gradient @ step - step @ hessian @ step / 2
        if promised < _SETTLED:
            break
        change = np.zeros(len(free))
        change[free] = step
        trial = dataclasses.replace(shape, parameters=process.shape.parameters.moved(change))
        try:
            rival = Process(trial, z, y)
        except np.linalg.LinAlgError:
            rival = process
        gain = cost(process) - cost(rival)
        if moved := gain > 0:
            process = rival
            damping *= 0.3 if gain > 0.6 * promised else 1 if gain > 0.25 * promised else 3
        else:
            damping = 6 * damping + 2
    return process
