site_name: pylefko
site_description: Matrix population models from field censuses
theme:
  name: readthedocs
extra_css: [site.css]
exclude_docs: "*.py"
nav:
  - Start:
      - index.md
      - lefko3-users.md
      - differences.md
      - limitations.md
  - Build:
      - reading.md
      - census.md
      - vital-rates.md
      - own-models.md
      - matrices.md
      - editing.md
  - Analyse:
      - analysis.md
      - life-history.md
      - projection.md
      - bootstrap.md
      - plots.md
      - tagging.md
  - Run:
      - recipes.md
      - saving.md
      - parallel.md
      - performance.md
  - Reference:
      - methods.md
      - api.md
      - architecture.md
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.highlight:
      use_pygments: false
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_options: {warnings: false}
            extensions: [docs/builder_docstrings.py]
            heading_level: 2
            inherited_members: true
            separate_signature: true
            line_length: 100
            show_bases: false
            show_root_heading: true
            show_source: false
