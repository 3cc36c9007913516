"""Keep pickles loadable, wherever the code moves.

A pickle would name each class by its module. Ours name only ``lipbook`` itself, and the modules
that older pickles name are answered by one stand-in.
"""

import copyreg
import sys
import types
from typing import Any

from ._basics import Metric
from ._basics._domains import Chart
from ._basics._results import PARTS

_FORMER_MODULES = """
    _bounds _design._result _dispersion _domains _domains._box _domains._chart _domains._polytope
    _epsilon_path _errors _integration _integration._integral _metric _model _optimization
    _set_bounds _study _study._study _tables _tables._runs
"""


def file_classes(package: types.ModuleType) -> None:
    """File the public classes, and the private ones that are parts of them, under `package`."""
    public = {name: getattr(package, name) for name in package.__all__}
    parts = {f"_{part.__name__}": part for part in (Chart, Metric, *PARTS)}
    filed = {value: name for name, value in (public | parts).items() if isinstance(value, type)}

    def reduce(thing: Any) -> tuple:
        maker, arguments, *state = thing.__reduce_ex__(2)
        # An exception is made by its class, and anything else by a function that is given it.
        arguments = arguments if maker is type(thing) else arguments[1:]
        return package._unpickle, (filed[type(thing)], *arguments), *state

    vars(package).update(parts)
    for cls in filed:
        copyreg.pickle(cls, reduce)
    stand_in = types.ModuleType(f"{package.__name__}._former")
    vars(stand_in).update(public, Chart=Chart, Metric=Metric)
    sys.modules.update({f"{package.__name__}.{name}": stand_in for name in _FORMER_MODULES.split()})
