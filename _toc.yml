format: jb-book
root: book/index.md
parts:
  - caption: I. The idea
    numbered: 3
    chapters:
      - file: book/start.ipynb
      - file: book/lipschitz-matrix.ipynb
      - file: book/complexity.ipynb
      - file: book/computing.ipynb
  - caption: II. Using a matrix
    numbered: 3
    chapters:
      - file: book/ridge-error.ipynb
      - file: book/design.ipynb
      - file: book/parameter-reduction.ipynb
      - file: book/uncertainty.ipynb
  - caption: III. A matrix you can trust
    numbered: 3
    chapters:
      - file: book/epsilon.ipynb
      - file: book/emulation.ipynb
      - file: book/proof.ipynb
  - caption: IV. In practice
    numbered: 3
    chapters:
      - file: book/simulation.ipynb
      - file: book/best-run.ipynb
  - caption: Appendices
    numbered: 3
    style: alphaupper
    chapters:
      - file: book/sdp-primer.ipynb
      - file: book/gp-primer.ipynb
      - file: book/models.md
      - file: book/corrections.ipynb
      - file: book/paper-map.md
      - file: book/instructors.md
  - caption: Reference
    chapters:
      - file: book/notation.md
      - file: book/api.md
      - file: book/command-line.md
      - file: book/benchmarks.md
      - file: book/glossary.md
      - file: book/bibliography.md
