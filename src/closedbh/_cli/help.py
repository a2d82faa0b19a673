"""Help that groups a command's options, and ends with examples."""

from typing import Any

from typer.core import TyperCommand

TABLE = "Reading the table"
TESTS = "Choosing the tests"
METHOD = "The correction"
OUTPUT = "Output"
SETTINGS = "The model"
_OTHER = "Other options"
GROUPS = ("Arguments", SETTINGS, METHOD, TESTS, TABLE, OUTPUT, _OTHER)


def group_of(parameter: Any) -> str:
    """Return the heading that an option or an argument is listed under."""
    if parameter.param_type_name == "argument":
        return "Arguments"
    return getattr(parameter, "rich_help_panel", None) or _OTHER


def help_entry(parameter: Any, ctx: Any) -> tuple[str, str]:
    """Return how an option or an argument is typed, and what it means."""
    if parameter.param_type_name == "argument":
        return parameter.metavar, parameter.help
    entry: tuple[str, str] = parameter.get_help_record(ctx)
    return entry


def examples(*lines: str) -> str:
    """Return the end of a command's help. The mark before the lines keeps them as they are."""
    return "\n".join(["\b", "Examples:", *(f"  {line}" for line in lines)])


class Command(TyperCommand):
    """A command with grouped help, which also remembers its arguments as they were typed."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.get_params(ctx) if group_of(p) == "Arguments"]
        return ["[OPTIONS]", *(str(argument.metavar) for argument in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for group in GROUPS:
            parameters = [p for p in self.get_params(ctx) if group_of(p) == group]
            if parameters:
                with formatter.section(group):
                    formatter.write_dl([help_entry(parameter, ctx) for parameter in parameters])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if self.epilog:
            formatter.write_paragraph()
            formatter.write_text(self.epilog)
