format: jb-book
root: book/index.md
parts:
  - caption: Chapters
    numbered: 2
    chapters:
      - file: book/start.ipynb
      - file: book/lipschitz-matrix.ipynb
      - file: book/complexity.ipynb
      - file: book/computing.ipynb
      - file: book/ridge-error.ipynb
      - file: book/design.ipynb
      - file: book/parameter-reduction.ipynb
      - file: book/uncertainty.ipynb
      - file: book/epsilon.ipynb
      - file: book/emulation.ipynb
      - file: book/proof.ipynb
      - file: book/simulation.ipynb
      - file: book/best-run.ipynb
  - caption: Appendices
    numbered: 2
    style: alphaupper
    chapters:
      - file: book/sdp-primer.ipynb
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
