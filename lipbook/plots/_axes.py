"""What every plot needs: axes to draw on, a result of the right kind, and labels that stay text."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from .._basics import Domain, InputError


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def plain_text(label: object) -> str:
    """Escape a user's label, so that Matplotlib does not read ``$…$`` in it as a formula."""
    return str(label).replace("$", r"\$")


def input_labels(domain: Domain) -> list[str]:
    """Label one or two inputs with the box's names, or with symbols if it was given none."""
    default = [f"x{i + 1}" for i in range(domain.dimension)]
    names = list(getattr(domain, "names", default))
    if names != default:
        return [plain_text(name) for name in names]
    return ["$x$"] if len(names) == 1 else ["$x_1$", "$x_2$"]


def check_type(value: object, name: str, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a result of lb.{source}, not {type(value).__name__}.")
