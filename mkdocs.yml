site_name: napari-shapesmooth
site_description: Measure 3D relief from the shadows in ordinary photographs
use_directory_urls: false  # so that the built site can be read from a folder

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host

extra_css: [site.css]

nav:
  - Overview: index.md
  - Using it:
      - tutorial.md
      - widgets.md
      - commands.md
      - watch.md
      - python.md
      - calibration.md
      - measuring.md
      - metrology.md
      - particles.md
      - showing.md
      - batch.md
  - Files:
      - formats.md
      - photographs.md
      - microscopes.md
      - films.md
      - light-files.md
      - tables.md
      - results.md
      - exports.md
  - How it works:
      - method.md
      - accuracy.md
      - speed.md
      - methods-compared.md
      - boundaries.md
  - Estimators:
      - points.md
      - spline.md
      - triogram.md
      - isopleths.md
      - adaptive-sampling.md
  - Developing:
      - architecture.md
      - testing.md
      - reference.md

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_"]
            heading_level: 3
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false
