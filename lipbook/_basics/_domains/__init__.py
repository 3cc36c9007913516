"""The sets in which inputs vary: boxes, polytopes and their slices."""

from ._box import Box
from ._chart import Chart
from ._polytope import Domain, Polytope, as_domain
