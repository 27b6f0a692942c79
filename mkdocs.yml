site_name: sk_boa
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - Tuning:
      - tuning.md
      - spaces.md
      - from-grid-search.md
      - long-searches.md
      - checkpoints.md
      - parallel.md
      - feature-selection.md
      - plots.md
      - pitfalls.md
      - how-the-search-works.md
  - Minimising:
      - minimising.md
      - methods.md
      - lab.md
      - reproduction.md
  - measurements.md
  - api.md
  - contributing.md
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
