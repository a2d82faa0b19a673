# Zensical builds the site from this file. Run `make docs`.
site_name: closedbh
site_description: Exact, fast false discovery rate control that never finds less than BH
use_directory_urls: false # The pages can then be read from a folder. Only search needs a server.

theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]
exclude_docs: conftest.py

nav:
  - Start:
      - Overview: index.md
      - start/installing.md
      - start/tutorial.md
      - start/notebook.md
      - start/fdr.md
      - start/questions.md
      - Calculator: calculator.html
  - Guides:
      - guides/fold-changes.md
      - guides/right-tests.md
      - guides/publishing.md
      - guides/which-method.md
      - guides/recipes.md
      - guides/switching.md
      - guides/python.md
      - guides/large-data.md
      - guides/deploying.md
  - Reference:
      - reference/api.md
      - reference/command-line.md
      - reference/formats.md
      - reference/numbers.md
      - reference/benchmarks.md
      - reference/glossary.md
      - Changelog: changelog.md
      - upgrading.md
  - Proofs and algorithms:
      - proofs/focus.md
      - proofs/cap.md
      - proofs/weights.md
      - proofs/envelope.md
      - proofs/algorithm.md
      - proofs/paper.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - tables
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.snippets: { check_paths: true }
  - pymdownx.superfences
  - site_math:MathML

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [tools/site_reference.py]
            heading_level: 3
            members_order: source
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false
            separate_signature: true
