"""A Griffe extension for the site, which fits the Python reference for its readers."""

import inspect
import re
from pathlib import Path

from griffe import Extension, dynamic_import

FIGURES = Path(__file__).parents[1] / "docs" / "figures"

# Any other type has a private name or says nothing, and the docstring describes the argument.
_PLAIN_TYPE = re.compile(r"(bool|int|float|str|None|Horizon|Axes|Sequence|[][|, ])+")


class ForReaders(Extension):
    def on_function_instance(self, *, func, **_):
        """Hide private names, and show the picture that `draw_figures` made of the example."""
        for parameter in func.parameters:
            if not _PLAIN_TYPE.fullmatch(str(parameter.annotation)):
                parameter.annotation = None
            if str(parameter.default).isupper():  # It is the name of a constant.
                real = inspect.signature(dynamic_import(func.path)).parameters[parameter.name]
                parameter.default = repr(real.default)

        picture = f"example_{func.name}.png"
        if func.docstring and "\n>>> " in func.docstring.value and (FIGURES / picture).exists():
            func.docstring.value += f"\n\n![What the example draws](../figures/{picture})"
