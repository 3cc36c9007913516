title: The Lipschitz Matrix
author: The lipbook developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", build, dist, "*.egg-info", benchmarks, lipbook, slides, tests, tools]

execute:
  execute_notebooks: cache  # filled by book/_sphinx/caching.py
  timeout: 900
  stderr_output: remove

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/refs.bib]

latex:
  latex_engine: xelatex
  latex_documents:
    targetname: lipbook.tex

sphinx:
  local_extensions:
    book._sphinx: .
  config:
    # Listed in full to leave out Thebe, which raises a script error on every page.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinxcontrib.bibtex
      - sphinx_proof
      - sphinx_exercise
      - sphinx.ext.autodoc
      - sphinx.ext.autosummary
      - sphinx.ext.extlinks
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - book._sphinx
    html_theme_options:
      navbar_persistent: []  # or the sidebar's button does nothing
      home_page_in_toc: true
    bibtex_reference_style: author_year
    extlinks: {slides: [../slides/%s.html, null]}
    math_numfig: true
    nb_execution_raise_on_error: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    numfig_format: {figure: Figure %s, table: Table %s}
    html_context: {default_mode: auto}
    autodoc_typehints: none  # the docstrings give types and shapes
    default_role: py:obj
    autodoc_member_order: bysource
    autosummary_generate: false
    napoleon_google_docstring: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false  # keeps "lower, upper" as one entry
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
