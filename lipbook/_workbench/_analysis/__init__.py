"""From runs to answers. It knows nothing of pages or terminals.

``_pipeline``   the entry: reads, applies the settings or a ``_stored`` result, and diagnoses
``_relations``  what the inputs' own values say
``_diagnosis``  names what misleads a fit, such as a wrong row
``_output``     one output's matrices and checks, each computed when it is first asked for
``_suggest``    where to run next
``_predict``    what the outputs can be
"""

from ._output import HeldOut, Output, shared, shares, unit_matrices
from ._pipeline import prepare
from ._predict import points_in, predict
from ._suggest import first_design, suggest
