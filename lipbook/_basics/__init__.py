"""What every topic shares. The chapter "The Lipschitz matrix" introduces the first three.

``_domains``     boxes and polytopes, in which the inputs vary
``_model``       a function of physical inputs, seen from the cube
``_metric``      the distance ``‖L (x − y)‖``, from a fit, a matrix or a number
``_validation``  turns arguments into clean arrays, or raises one of ``_errors``
``_results``     the base of all results
``_progress`` and ``_threads`` look after long work
"""

from ._domains import Box, Domain, Polytope, as_domain
from ._errors import DataWarning, InputError, SolverError, held_back, ignoring, warn
from ._metric import Metric, MetricLike, as_metric
from ._model import Model, as_model
from ._names import by_name, names_of, with_names
from ._progress import progress, watched
from ._results import Result, part_of_results
from ._threads import one_blas_thread
from ._validation import Array, Indices, Seed, as_count, as_points, as_rng, as_samples, as_scalar
