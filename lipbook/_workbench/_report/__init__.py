"""From an analysis to a reader.

``_sections``  puts it into words and tables
``_page``      lays those out as text or, with ``_figures``, as HTML
``_record``    stores it as JSON
"""

from ._page import as_fragment, as_html, as_text
from ._record import as_json
