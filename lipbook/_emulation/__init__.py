"""A judgement about the function behind some runs. See "From values alone".

``_emulate``    the entry; ``_assembly`` takes the steps below in turn
``_emulator``   its result, and the intervals
``_shape``      the coordinates and the kernel by which a surrogate measures likeness
``_process``    the Gaussian process of one shape, and the slope of its likelihood
``_learning``   climbs that likelihood, for six kinds of shape
``_surrogate``  predicts with a shape, once ``_conditioning`` has given it all the data
``_scale``      maps the output, or its logarithm, to [-1, 1]
``_suspects``   finds the runs that the others contradict
``_plan``       tells a plan from scattered runs, and chooses what to hold out
``_blending``   learns again without each fold, and weighs the surrogates
``_unseen``     what a plan cannot show, and ``_doubt`` how far off that may leave a prediction
``_matrix``     turns a surrogate's gradients into a matrix, and says how sure it is
``_sobol``      shares of the variance
"""

from ._assembly import emulated
from ._emulate import MAX_INPUTS, checked_runs, emulate
from ._emulator import Emulator
from ._learning import one_per_cell, processes, quick, spread_over
from ._plan import Plan, Unseen
from ._scale import Scale
from ._sobol import SobolIndices
from ._surrogate import Surrogate
