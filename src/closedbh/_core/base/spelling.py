"""Name an option in a message, without knowing who will read it.

Python's users write ``n=13714``, and the command's write ``--n 13714``. So `option` puts both
spellings into the text, between marks, and whatever shows the text keeps one of them.
"""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from closedbh._core.base.text import printable

# Unicode reserves these three characters for a program's own use.
_START, _MIDDLE, _END = "\ufdd0", "\ufdd1", "\ufdd2"
_MARKED = re.compile(f"{_START}([^{_START}{_MIDDLE}]*){_MIDDLE}([^{_START}{_END}]*){_END}")


def either(in_python: str, in_command: str) -> str:
    """Return words for a message that differ between Python and the command."""
    return f"{_START}{in_python}{_MIDDLE}{in_command}{_END}"


def option(name: str, value: Any = None) -> str:
    """Return an option for a message, with its value if one is given."""
    if value is None:
        return either(f"{name}=", flag(name))
    return several_options({name: value})


def several_options(values: Mapping[str, Any]) -> str:
    """Return several options with their values, for a message."""
    arguments = []
    for name, value in values.items():
        if isinstance(value, list | tuple):
            value = value[0] if len(value) == 1 else list(value)
        arguments.append(f"{name}={value!r}")
    return either(", ".join(arguments), printable(shlex.join(flags(values))))


def flag(name: str) -> str:
    """Return the command's name for an argument."""
    return "-c" if name == "column" else "--" + name.replace("_", "-")


def flags(values: Mapping[str, Any]) -> list[str]:
    """Return options as the words of a command line."""
    words = []
    for name, value in values.items():
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
            continue
        if isinstance(value, Mapping):  # These are numbers of tests, and * stands for all others.
            items = [n if label == "*" else f"{label}={n}" for label, n in value.items()]
        elif name == "pairs" and not isinstance(value, str):
            items = [",".join(value)]
        else:
            items = list(value) if isinstance(value, list | tuple) else [value]
        for item in items:
            words += [flag(name), str(item)]
    return words


def flags_in(text: str) -> list[str]:
    """Return the long flags that a message names, each once."""
    words = [word for _, in_command in _MARKED.findall(text) for word in in_command.split()]
    return list(dict.fromkeys(word for word in words if word.startswith("--")))


def as_arguments(text: str) -> str:
    """Return a message as Python's users read it."""
    return _MARKED.sub(r"\1", text)


def as_flags(text: str) -> str:
    """Return a message as the command's users read it."""
    return _MARKED.sub(r"\2", text)
