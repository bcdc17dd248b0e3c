"""Help pages that name each value as a user would, and not by its Python type."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

_PLACEHOLDERS = {"bool": "", "int": "N", "int range": "N", "float": "NUMBER", "str": "TEXT"}


def _without_types(parameters: list[Any], context: Any) -> list[Any]:
    for parameter in parameters:
        if isinstance(parameter, TyperArgument):
            parameter.metavar = parameter.display_name_raw.upper()
            # Typer has no setting that leaves out an argument's type.
            parameter.display_type_rich = lambda ctx: None  # type: ignore[method-assign]
        elif isinstance(parameter, TyperOption) and parameter.metavar is None:
            kind = parameter.display_type(context).strip("<>").removeprefix("list[").rstrip("]")
            parameter.metavar = kind if "|" in kind else _PLACEHOLDERS.get(kind, kind.upper())
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx), ctx)


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx), ctx)
