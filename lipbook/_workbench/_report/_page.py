"""Lay the findings out as text for a terminal, or as one page that needs no other file."""

import base64
import textwrap
from collections.abc import Sequence
from html import escape
from importlib import resources

from .._analysis import Output
from ._sections import MANUAL, sections

_COLUMNS = 88
_ROWS_PRINTED = 20


def as_text(outputs: Sequence[Output]) -> str:
    """Return the report in ASCII, but for the user's names."""
    blocks = []
    for _, (_, title, paragraphs, table) in sections(outputs):
        lines = [title, "-" * len(title)]
        for paragraph in paragraphs:
            lines += textwrap.wrap(paragraph, _COLUMNS, break_on_hyphens=False)
        lines += _aligned(table[: 1 + _ROWS_PRINTED])
        if (more := len(table) - 1 - _ROWS_PRINTED) > 0:
            lines.append(f"  ... and {more} more, which the page and the JSON list")
        blocks.append("\n".join(lines))
    return "\n\n".join([*blocks, MANUAL])


def _is_wordy(table: Sequence[Sequence[str]], column: int) -> bool:
    """Tell the columns that are set flush left from the columns of numbers."""
    return column == 0 or table[0][column] == "largest weights"


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    pads = [str.ljust if _is_wordy(table, j) else str.rjust for j in range(len(widths))]
    rows = (zip(pads, row, widths, strict=True) for row in table)
    return ["".join(f"  {pad(cell, width)}" for pad, cell, width in row).rstrip() for row in rows]


def as_html(outputs: Sequence[Output], source: str) -> str:
    """Return the report as a page, with its style and figures inside it."""
    fragment = as_fragment(outputs, source)
    return _text_of("page.html").format(title=_title(outputs, source), fragment=fragment)


def _text_of(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _title(outputs: Sequence[Output], source: str) -> str:
    names = ", ".join(each.runs.output for each in outputs)
    return escape(f"{names} in {source}" if source else names)


def as_fragment(outputs: Sequence[Output], source: str) -> str:
    """Return the report for a place in another page, whose style it leaves alone."""
    from ._figures import pictures

    body, doubts = [], {doubt for each in outputs for doubt in each.cautions}
    for about, (key, title, paragraphs, table) in sections(outputs):
        body.append(f'<section class="lipbook-{key}">\n<h2>{escape(title)}</h2>')
        for paragraph in paragraphs:
            kind = ' class="caution"' if paragraph in doubts else ""
            body.append(f"<p{kind}>{escape(paragraph)}</p>")
        if table:
            body.append(_html_table(table))
        if about and (shown := [_html_figure(*picture) for picture in pictures(about, key)]):
            body += ['<div class="figures">', *shown, "</div>"]
        body.append("</section>")
    parts = {"style": _text_of("report.css"), "title": _title(outputs, source), "manual": MANUAL}
    return _text_of("fragment.html").format(content="\n".join(body), **parts)


def _html_table(table: Sequence[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        kinds = ("text" if _is_wordy(table, j) else "number" for j in range(len(cells)))
        pairs = zip(kinds, map(escape, cells), strict=True)
        return "<tr>" + "".join(f'<{tag} class="{k}">{cell}</{tag}>' for k, cell in pairs) + "</tr>"

    head, body = row(table[0], "th"), "\n".join(row(cells, "td") for cells in table[1:])
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _html_figure(png: bytes, caption: str) -> str:
    address = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    text = escape(caption)
    return f'<figure><img src="{address}" alt="{text}"><figcaption>{text}</figcaption></figure>'
