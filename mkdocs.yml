site_name: unspeck
site_description: Fast removal of impulse noise from images
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [scripts/api_page.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false}
            docstring_section_style: list
            # Docstrings get their shared keywords at import.
            force_inspection: true
            show_source: false
            filters: ["!^_"]
            show_root_heading: true
            show_root_full_path: false
            separate_signature: true
            heading_level: 3
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  anchors: warn
nav:
  - index.md
  - Using it:
      - recipes.md
      - choosing.md
      - denoise.md
      - series.md
      - sensors.md
      - arrays.md
      - migrating.md
      - measuring.md
  - In batches:
      - command.md
      - files.md
      - dask.md
  - Reference:
      - api.md
      - papers.md
      - training.md
      - performance.md
      - contributing.md
