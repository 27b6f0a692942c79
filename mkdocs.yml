site_name: sk_boa
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - tutorial.md
  - Tuning:
      - timed-search.md
      - tuning.md
      - shared-fits.md
      - spaces.md
      - moving-over.md
      - results.md
      - ensembles.md
      - several-models.md
      - long-searches.md
      - checkpoints.md
      - parallel.md
      - feature-selection.md
      - plots.md
      - tracking.md
      - pitfalls.md
      - how-the-search-works.md
  - Minimising:
      - minimising.md
      - several-objectives.md
      - methods.md
      - lab.md
      - reproduction.md
  - measurements.md
  - glossary.md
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
