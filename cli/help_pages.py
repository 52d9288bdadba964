"""The help pages that are laid out by hand: the commands by task, and the methods by family."""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup

from lifedb.methods.registry import FAMILIES, command_name, find_method
from lifedb.methods.spec import Method

from .method_options import describe_option, metavar, switches

TASKS = {
    "Getting started": ("demo", "init", "seed", "status"),
    "Loading data": ("load", "check", "places", "standards", "causes"),
    "Computing tables": ("compute", "project", "refresh", "prefer", "methods"),
    "Reading results": ("show", "compare", "query"),
    "Publishing": ("export", "plot", "report"),
    "Tracing a figure": ("runs", "diff", "verify"),
    "Operating": ("server", "reader", "backup", "restore", "remove"),
}
_ASKED_METHOD = "lifedb.method"


class CommandsByTask(TyperGroup):
    """Lists commands with their whole first sentence. A group within lifedb has a single list."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        tasks = TASKS if ctx.parent is None else {"Commands": tuple(self.commands)}
        for task, names in tasks.items():
            rows = [(name, _summary(self.commands[name].help)) for name in names if name in self.commands]
            with formatter.section(task):
                formatter.write_dl([(f"{name:9}", summary) for name, summary in rows])


def _summary(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").split("\n\n")[0].split())


class MethodCommand(TyperCommand):
    """`compute` and `project` take every method's options, but show only those of the method that is named."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # --help is acted on before the other arguments are stored, wherever it stands.
        if "--help" in args:
            given, _, _ = self.make_parser(ctx).parse_args(args=list(args))
            ctx.meta[_ASKED_METHOD] = given.get("method")
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        asked = ctx.meta.get(_ASKED_METHOD)
        if isinstance(asked, str):
            self._format_method(find_method(asked, projection=self._projects), ctx, formatter)
        else:
            self.format_usage(ctx, formatter)
            self.format_help_text(ctx, formatter)
            self._format_families(ctx, formatter)
        records = [one.get_help_record(ctx) for one in self.get_params(ctx) if one.param_type_name == "option"]
        with formatter.section("Common options"):
            formatter.write_dl([record for record in records if record])

    @property
    def _projects(self) -> bool:
        return self.name == "project"

    def _format_families(self, ctx: Any, formatter: Any) -> None:
        for family, methods in FAMILIES.items():
            if offered := [method for method in methods if method.is_projection == self._projects]:
                with formatter.section(family):
                    formatter.write_dl([(f"{command_name(method):16}", method.purpose) for method in offered])
        formatter.write_paragraph()
        formatter.write_text(f"For one method's options, run `{ctx.command_path} METHOD --help`.")

    def _format_method(self, method: Method, ctx: Any, formatter: Any) -> None:
        call = f"{ctx.command_path} {command_name(method)}"
        formatter.write_usage(call, "[OPTIONS]")
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(method.purpose)
            formatter.write_paragraph()
            formatter.write_dl([("Needs", method.requires), ("Not for", method.avoid), ("Source", method.reference)])
            formatter.write_paragraph()
            formatter.write(f"  Example: {call} {example_options(method)}\n")
        with formatter.section(f"Options of {command_name(method)}"):
            formatter.write_dl(
                [(f"{', '.join(switches(one))} {metavar(one)}".strip(), describe_option(one)) for one in method.options]
            )


def example_options(method: Method) -> str:
    if method.is_projection:
        return f"--place Chile --period 1992..2019 --years 2020..2040 {method.example}".strip()
    return method.example or "--place Chile --period 2019"
