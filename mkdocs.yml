site_name: qaa-framework
site_dir: build/manual
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
nav:
  - Getting started: [tutorial.md, concepts.md, python-api.md, examples.md, reports.md, integrating.md]
  - Problems: [problems.md, constraints.md]
  - Algorithms: [solving.md, neighbourhoods.md, checking.md, ramp.md, start-states.md, strategies.md, paper.md]
  - Devices: [backends.md, records.md, circuits.md, estimating.md]
  - Simulating: [simulation.md, scale-out.md, performance.md]
  - Reference: [commands.md, plugins.md, reference.md]
  - For maintainers: [architecture.md, numerics.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_section_style: list
            inherited_members: true
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
