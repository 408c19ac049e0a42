site_name: napari-shapesmooth
site_description: Measure 3D relief from the shadows in ordinary photographs
use_directory_urls: false  # so that the built site can be read from a folder

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host

extra_css: [site.css]

nav:
  - Overview: index.md
  - Start here:
      - coin-and-phone.md
      - rti-dome.md
      - ring-light-or-sem.md
      - one-micrograph.md
      - table-of-points.md
  - How to:
      - tutorial.md
      - troubleshooting.md
      - watch.md
      - calibration.md
      - measuring.md
      - metrology.md
      - particles.md
      - showing.md
      - widgets.md
      - batch.md
  - Reference:
      - commands.md
      - points.md
      - python.md
      - reference.md
      - formats.md
      - photographs.md
      - microscopes.md
      - films.md
      - light-files.md
      - tables.md
      - results.md
      - exports.md
      - glossary.md
  - Method:
      - method.md
      - accuracy.md
      - speed.md
      - methods-compared.md
      - boundaries.md
      - spline.md
      - triogram.md
      - isopleths.md
      - adaptive-sampling.md
  - Developing:
      - architecture.md
      - testing.md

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
