site_name: permcov_formula
site_description: Covariance-corrected multiple permutation tests, from a formula
site_dir: .site
use_directory_urls: false
hooks: [docs/site/readme_as_home.py]
exclude_docs: |
  *.py
  __pycache__/
extra_css: [site/manual.css]
watch: [README.md, permcov_formula]

theme:
  name: material
  font: false # No web fonts: the site asks no other host for anything.
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/weather-night, name: Dark theme }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/weather-sunny, name: Light theme }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences

plugins:
  - search:
      separator: '[\s\-–,:;()\[\]"=*/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { ignore_init_summary: true }
            extensions: [docs/site/parameters_as_written.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - from-r.md
  - Analyse:
      - hypotheses.md
      - factorial.md
      - experiments.md
      - covariates.md
      - repeated.md
      - clusters.md
      - survival.md
      - binary.md
      - counts.md
      - equivalence.md
      - outcomes.md
      - estimands.md
  - Report and plan:
      - reports.md
      - study.md
      - plots.md
      - saving.md
      - citing.md
      - planning.md
      - simulation.md
  - Understand:
      - explanation.md
      - choosing.md
      - method.md
      - extensions.md
  - Evidence:
      - validation.md
      - validation/defaults.md
      - validation/paper.md
      - validation/methods.md
      - validation/trials.md
      - validation/small-experiments.md
      - validation/units.md
      - validation/hazards.md
      - validation/false-alarms.md
      - speed.md
  - Reference:
      - checks.md
      - formulas.md
      - data.md
      - adam.md
      - command.md
      - reference.md
      - api.md
      - api-simulation.md
      - contributing.md
