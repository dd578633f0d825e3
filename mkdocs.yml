site_name: crowdcalib
use_directory_urls: false  # so that site/index.html works without a server
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
validation:
  nav: {omitted_files: warn}
  links: {anchors: warn, absolute_links: warn, unrecognized_links: warn}
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
extra_css: [tables.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: true
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
            filters: ["!.*"]
            extensions: [docs/field_comments.py]
exclude_docs: |
  *.py
  __pycache__/
nav:
  - index.md
  - Tutorials: [tutorials/black-friday.md, tutorials/drill-to-design.md, tutorials/tracks.md, tutorials/own-law.md,
      tutorials/own-simulator.md]
  - Input: [targets.md, observations.md, measures.md, plans.md, drills.md, buildings.md, ifc.md, rooms.md, diagrams.md]
  - Jobs: [calibration.md, uncertainty.md, designs.md, assessments.md, reports.md, samples.md, ranking.md, laws.md,
      simulators.md, clusters.md, studies.md]
  - Evidence: [real-crowds.md, verification.md, validation.md, benchmarks.md]
  - Reference: [model.md, parameters.md, reference.md, formats.md, glossary.md, contributing.md]
