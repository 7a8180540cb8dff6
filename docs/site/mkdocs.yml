site_name: dcpn
site_description: Dynamically Coloured Petri Nets, and aircraft collision-risk assessments built on them
docs_dir: ..
site_dir: ../../build/site
use_directory_urls: false  # so that the built site opens from the disk
strict: true
exclude_docs: |
  /site/mkdocs.yml
  /site/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site asks nothing of the network
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]
extra_css: [site/manual.css]

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            extensions: [doctests.py]
            filters: ["!^_"]
            heading_level: 2
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/write-a-net.md
      - tutorials/your-airport.md
      - tutorials/safety-case.md
      - examples.md
  - Ideas:
      - nets.md
      - incrossings.md
      - uncertainty.md
      - choosing.md
      - glossary.md
  - Working with nets:
      - api.md
      - rules.md
      - checking.md
      - exact.md
      - rare-events.md
      - method.md
      - agents.md
      - diagrams.md
      - pnml.md
  - Studies:
      - schiphol.md
      - airports.md
      - logs.md
      - tracks.md
      - parallel.md
      - blunder.md
      - go-around.md
      - en-route.md
  - Running studies:
      - command-line.md
      - studies.md
      - tables.md
      - report.md
      - comparing.md
      - cluster.md
      - performance.md
  - Reference:
      - reference/dcpn.md
      - reference/studies.md
      - reference/decomposition.md
      - reference/models.md
  - contributing.md
