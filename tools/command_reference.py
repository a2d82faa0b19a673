"""Write the manual's page on the command line from the options themselves.

python tools/command_reference.py
"""

import inspect
import re
from pathlib import Path

from typer.main import get_command

from closedbh._cli.app import app
from closedbh._cli.help import grouped_options

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "command-line.md"
INTRODUCTION = """\
<!-- tools/command_reference.py writes this page from the options. Do not edit it by hand. -->

# The command line

`closedbh COMMAND --help` prints the same text. [Formats and limits](formats.md) describes what
the commands read and write.

A mistake in the options gives the exit status 2. Bad input gives one message, no output and the
status 1. Set `CLOSEDBH_DEBUG=1` to see the traceback as well.
"""


def as_markdown(text):
    """Mark options as code, and escape what Markdown would take for formatting."""
    text = text.replace("*", r"\*")
    return re.sub(r"(?<![\w-])(--?[a-z][a-z-]*)", r"`\1`", text)


def entry(option):
    """Return the list item for an option."""
    usage = f"{', '.join(option.opts)} {option.metavar or ''}".strip()
    meaning = as_markdown(option.help)
    if option.default is not None and not option.is_flag:
        meaning += f" The default is {option.default}."
    return f"- `{usage}`: {meaning}"


def section(name, command, explained):
    """Return the paragraphs about one command. Entries that are ``explained`` are only named."""
    paragraphs = [f"## closedbh {name}", as_markdown(inspect.cleandoc(command.help))]
    examples = [line.strip() for line in command.epilog.splitlines() if line.startswith("  ")]
    paragraphs.append("\n".join(["```sh", *examples, "```"]))

    shared = []
    for group, options in grouped_options(command.params).items():
        shared += [f"`{option.opts[-1]}`" for option in options if entry(option) in explained]
        entries = [entry(option) for option in options if entry(option) not in explained]
        explained.update(entries)
        if entries:
            paragraphs += [f"**{group}**", "\n".join(entries)]
    if shared:
        paragraphs.append(f"**As above:** {', '.join(shared)}.")
    return paragraphs


def page():
    """Return the whole page."""
    paragraphs = [INTRODUCTION.strip()]
    explained = set()
    for name, command in get_command(app).commands.items():
        paragraphs += section(name, command, explained)
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
