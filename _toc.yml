format: jb-book
root: book/welcome
parts:
  - caption: Foundations
    chapters:
      - glob: notebooks/0[1-4]-*
  - caption: Orthogonal and fast arrays
    chapters:
      - glob: notebooks/0[5-7]-*
  - caption: Descriptor and robust filters
    chapters:
      - glob: notebooks/0[89]-*
      - glob: notebooks/10-*
  - caption: Markov jump systems
    chapters:
      - glob: notebooks/1[12]-*
  - caption: The trust-region filter
    chapters:
      - glob: notebooks/1[3-5]-*
  - caption: Practice
    chapters:
      - glob: notebooks/16-*
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/published-results
      - file: book/performance
      - file: book/teaching
      - file: book/contributing
      - file: book/reference
      - file: book/glossary
      - file: book/bibliography
