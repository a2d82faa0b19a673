# Turn these on with `pre-commit install`. The versions are those that pyproject.toml pins.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: [ruff==0.17.8]
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: [ruff==0.17.8]
        types: [python]
      # These two need the package and its dependencies, so they run in make's environment.
      - id: types-and-layers
        name: mypy and import-linter
        entry: make lint
        language: system
        files: ^src/
        pass_filenames: false
