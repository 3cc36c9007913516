"""What a chapter needs to show its results: a figure style, named outputs and sliders.

Everything here works in any Jupyter front end. The outputs also carry the metadata with which
MyST-NB pastes them into the book's prose, but MyST-NB need not be installed.
"""

import base64
import html
import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

from ._basics import InputError

__all__ = ["glue", "glue_table", "slider", "use_style"]

# MyST-NB stores an output whose MIME types start like this, and Jupyter does not show it.
_HIDDEN = "application/papermill.record/"
_FIGURE_DPI = 150
_FRAME_DPI = 110
_MAX_FRAMES = 40

_STYLE: dict[Any, Any] = {
    # Neighbours differ in lightness, so that they can be told apart in grey.
    "axes.prop_cycle": mpl.rcsetup.cycler(
        color=["#17457a", "#e08a1e", "#2a8062", "#8fbbe0", "#9c2f45", "#8a8a8a"]
    ),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.figsize": (6.4, 3.6),
    "font.size": 10,
    "image.cmap": "cividis",
    "legend.fontsize": "small",
    "legend.edgecolor": "none",
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "savefig.facecolor": "white",
}

# An inline handler needs no script element and no ids, so any number of sliders can share a page.
_SHOW_FRAME = (
    "const box = this.closest('.lipbook-slider'), frames = box.querySelectorAll('img');"
    "frames.forEach((f, i) => { f.style.display = i == this.value ? 'block' : 'none'; });"
    "const text = frames[this.value].dataset.value;"
    "box.querySelector('output').textContent = text;"
    "this.setAttribute('aria-valuetext', text);"
)


def use_style() -> None:
    """Give Matplotlib the book's style for the rest of the session.

    Examples
    --------
    >>> import matplotlib as mpl
    >>> from lipbook.notebook import use_style
    >>> with mpl.rc_context():
    ...     use_style()
    ...     print(mpl.rcParams["image.cmap"])
    cividis
    """
    mpl.rcParams.update(_STYLE)


def glue(name: str, value: object, spec: str = "", *, varies: bool = False) -> None:
    """Name a number or a figure, so that the book's prose can quote it.

    A figure is shown and closed. Anything else is formatted and stored without being shown.

    Parameters
    ----------
    name : str
        The name that the prose uses.
    value : object
        A Matplotlib figure, or anything that `format` accepts.
    spec : str, optional
        A format specification such as ``".3f"``.
    varies : bool, optional
        Mark a number that may differ on another machine, such as a time or the result of a
        local search. The book's tests do not compare it with the stored one.

    Examples
    --------
    >>> from lipbook.notebook import glue
    >>> glue("ratio", 22 / 7, ".2f")
    """
    if isinstance(value, Figure):
        picture = _encode(_render(value, _FIGURE_DPI))
        _show(name, {"image/png": picture, "text/plain": f"<glued figure {name}>"})
    else:
        # MyST-NB reads the text as a Python literal, so the comment never reaches the page.
        text = repr(format(value, spec)) + ("  # varies" if varies else "")
        _show(name, {"text/plain": text}, prefix=_HIDDEN)


def glue_table(
    name: str, header: Sequence[str], rows: Iterable[Sequence[object]], *, varies: bool = False
) -> None:
    """Show a table, and name it for the book.

    Parameters
    ----------
    name : str
        The name that the prose uses.
    header : sequence of str
        The columns' titles, in Markdown.
    rows : iterable of sequences
        The entries, already rounded or formatted. The first column is aligned to the left and
        the others to the right.
    varies : bool, optional
        As in `glue`.

    Examples
    --------
    >>> from lipbook.notebook import glue_table
    >>> glue_table("squares", ["$n$", "$n^2$"], [(n, n**2) for n in (2, 3)])
    """
    lines = [list(header), [":--"] + ["--:"] * (len(header) - 1)]
    for number, row in enumerate(rows):
        if len(row) != len(header):
            raise InputError(f"row {number} has {len(row)} entries, but header has {len(header)}")
        lines.append([str(entry) for entry in row])
    text = "\n".join("| " + " | ".join(line) + " |" for line in lines)
    if varies:
        text += "\n\n<!-- varies -->"
    _show(name, {"text/markdown": text, "text/plain": f"<glued table {name}>"})


def slider(
    name: str,
    draw: Callable[[Any], Figure],
    values: Iterable[Any],
    *,
    label: str,
    spec: str = "",
    start: int = 0,
) -> None:
    """Show one picture for each value, behind a slider that needs no running kernel.

    Parameters
    ----------
    name : str
        The name that the prose uses.
    draw : callable
        Takes a value and returns a new figure. Keep its size and axis limits fixed.
    values : iterable
        From 2 to 40 values. Every picture is stored in the page.
    label : str
        What the slider changes, as plain text.
    spec : str, optional
        A format specification for the values.
    start : int, optional
        Index of the picture shown first, which is also the one used in print.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from lipbook.notebook import slider
    >>> def draw(slope):
    ...     figure, ax = plt.subplots()
    ...     ax.plot([0, 1], [0, slope])
    ...     ax.set(xlabel="x", ylabel="y", ylim=(0, 2))
    ...     return figure
    >>> slider("line", draw, [1, 2], label="slope")
    """
    values = list(values)
    if not 2 <= len(values) <= _MAX_FRAMES:
        raise InputError(f"values must hold 2 to {_MAX_FRAMES} entries, not {len(values)}")
    if not -len(values) <= start < len(values):
        raise InputError(f"start={start} is not an index into {len(values)} values")
    start %= len(values)
    label = html.escape(label)
    texts = [html.escape(format(value, spec)) for value in values]
    frames, still = [], ""
    for index, (value, text) in enumerate(zip(values, texts, strict=True)):
        figure = draw(value)
        if not isinstance(figure, Figure):
            raise InputError(f"draw must return a figure, not {type(figure).__name__}")
        if index == start:
            still = _encode(_render(figure, _FIGURE_DPI))
        frames.append(
            f'<img alt="{label}: {text}" data-value="{text}" style="max-width:100%;margin:auto;'
            f'display:{"block" if index == start else "none"}" '
            f'src="data:image/png;base64,{_encode(_shrink(_render(figure, _FRAME_DPI)))}">'
        )
    control = (
        '<label style="display:flex;flex-wrap:wrap;gap:.3em .8em;align-items:center;'
        f'max-width:32em;margin:.5em auto">{label}'
        f'<input type="range" min="0" max="{len(values) - 1}" value="{start}" autocomplete="off" '
        f'aria-label="{label}" aria-valuetext="{texts[start]}" style="flex:1;min-width:8em" '
        f'oninput="{html.escape(_SHOW_FRAME)}">'
        f'<output style="min-width:{max(map(len, texts))}ch">{texts[start]}</output></label>'
    )
    page = f'<div class="lipbook-slider">{"".join(frames)}{control}</div>'
    _show(name, {"text/html": page, "image/png": still, "text/plain": f"<glued slider {name}>"})


def _render(figure: Figure, dpi: int) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    plt.close(figure)  # or Jupyter shows it a second time
    return buffer.getvalue()


def _shrink(png: bytes) -> bytes:
    """Reduce a picture to a palette, which takes about a third of the space."""
    buffer = io.BytesIO()
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, dither=Image.Dither.NONE).save(buffer, format="png")
    return buffer.getvalue()


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")


def _show(name: str, bundle: dict[str, str], prefix: str = "") -> None:
    """Send an output to the notebook. A plain script has nowhere to show it."""
    try:
        from IPython.core.getipython import get_ipython
        from IPython.display import display
    except ImportError:
        return
    if get_ipython() is not None:
        display(
            {prefix + kind: content for kind, content in bundle.items()},
            raw=True,
            metadata={"scrapbook": {"name": name, "mime_prefix": prefix}},
        )
