site_name: pylefko
site_description: Matrix population models from field censuses
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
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
  - pymdownx.highlight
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
            heading_level: 2
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
