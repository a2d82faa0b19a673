"""Import a library that belongs to an optional extra."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which ``extra`` to install for this ``purpose``."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported ({error}). "
            f"Install closedbh with its {extra} extra, closedbh[{extra}]: in a checkout, "
            f'pip install ".[{extra}]"'
        ) from None
