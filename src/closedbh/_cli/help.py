"""Help that groups a command's options, and ends with examples."""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand

from closedbh._core.base.errors import message_of
from closedbh._core.base.spelling import as_flags

TABLE = "Reading the table"
TESTS = "Choosing the tests"
METHOD = "The correction"
OUTPUT = "Output"
SETTINGS = "The model"
_OTHER = "Other options"
_GROUPS = (SETTINGS, METHOD, TESTS, TABLE, OUTPUT, _OTHER)


def grouped_options(parameters: Iterable[Any]) -> dict[str, list[Any]]:
    """Return the options under each heading. A command's docstring describes its arguments."""
    groups: dict[str, list[Any]] = {group: [] for group in _GROUPS}
    for parameter in parameters:
        if parameter.param_type_name == "option":
            groups[getattr(parameter, "rich_help_panel", None) or _OTHER].append(parameter)
    return {group: options for group, options in groups.items() if options}


def examples(*lines: str) -> str:
    """Return the end of a command's help. The mark before the lines keeps them as they are."""
    return "\n".join(["\b", "Examples:", *(f"  {line}" for line in lines)])


class Command(TyperCommand):
    """A command with grouped help, which also remembers its arguments as they were typed."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except ValueError as error:
            if message_of(error) != str(error):  # It names options as Python's arguments.
                error.args = (as_flags(message_of(error)),)
            raise

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.get_params(ctx) if p.param_type_name == "argument"]
        return ["[OPTIONS]", *(str(argument.metavar) for argument in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for group, options in grouped_options(self.get_params(ctx)).items():
            with formatter.section(group):
                records = [option.get_help_record(ctx) for option in options]
                # Older versions of Typer escape the bracket before a default, even in plain text.
                formatter.write_dl([(usage, text.replace("\\[", "[")) for usage, text in records])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if self.epilog:
            formatter.write_paragraph()
            formatter.write_text(self.epilog)
