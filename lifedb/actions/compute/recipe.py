"""A recipe: a method with settled options, and the line that its tables are stored on."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lifedb.methods.registry import METHODS
from lifedb.methods.spec import LEARNED, Learning, Method, Options
from lifedb.values.catalog import RunRef
from lifedb.values.errors import DatabaseError, WrongCall
from lifedb.values.names import checked_name


@dataclass(frozen=True, eq=False)
class Recipe:
    method: Method
    line: str
    options: Options
    revision: int
    relearns: bool = False  # a request to this command, and so no part of the stored options

    @classmethod
    def of(cls, method: Method, line: str | None, given: Mapping[str, Any]) -> "Recipe":
        """From what the user asked for. An option that names a file is stored as the file's rows."""
        given = dict(given)
        for option in method.options:
            if option.type == "rows" and isinstance(given.get(option.name), str | Path):
                from lifedb.readers.option_files import read_rows

                given[option.name] = read_rows(given[option.name])
        options = method.settle(given)
        if line is None:
            line = f"{method.name}-abridged" if options["abridge"] else method.name
        elif checked_name(line, "line") in METHODS and line != method.name:
            raise WrongCall(f"--as {line} is the name of another method. Choose a name of your own.")
        relearns = options.pop("relearn", False)
        recipe = cls(method, line, options, method.revision, relearns)
        if relearns and recipe.learning is None:
            raise WrongCall(f"With these options {method.name} learns nothing. Leave out --relearn.")
        return recipe

    @classmethod
    def of_run(cls, run: RunRef, *, as_it_was: bool = False) -> "Recipe":
        """The recipe behind stored tables: at today's revision of the method, or `as_it_was`."""
        if run.method not in METHODS:
            raise DatabaseError(f"Some tables were made by {run.method!r}, which this lifedb lacks. Upgrade lifedb.")
        method = METHODS[run.method]
        return cls(
            method, run.line, method.later_defaults | run.options, run.revision if as_it_was else method.revision
        )

    @classmethod
    def of_runs(cls, runs: Mapping[int, RunRef], *, as_it_was: bool = False) -> dict[int, "Recipe"]:
        return {id_: cls.of_run(run, as_it_was=as_it_was) for id_, run in runs.items()}

    def having(self, **options: Any) -> "Recipe":
        return replace(self, options=self.options | options)

    def without(self, *names: str) -> "Recipe":
        return replace(self, options={name: value for name, value in self.options.items() if name not in names})

    @cached_property
    def learning(self) -> Learning | None:
        """How the method learns a standard, if it does so with these options."""
        learning = self.method.learning
        return learning if learning and learning.applies_with(self.options) else None

    @cached_property
    def needs(self) -> str:
        """The kind of input."""
        return "nothing" if self.method.is_built_from(self.options) else self.method.needs

    @cached_property
    def standard_options(self) -> list[tuple[str, bool]]:
        """The options that name a standard, each with whether it means a whole family."""
        named = [
            (option.name, option.type == "family")
            for option in self.method.own_options
            if option.type in ("standard", "family") and option.name in self.options
        ]
        return [*named, (LEARNED, False)] if LEARNED in self.options else named

    @cached_property
    def fingerprint(self) -> bytes:
        """All that shapes a table, apart from its inputs. Which other years were projected does not."""
        defaults = self.method.later_defaults.items()
        shaping = {
            name: value for name, value in self.options.items() if name != "years" and (name, value) not in defaults
        }
        # jsonb gives 1e20 back as a whole number, so all numbers are compared as floats.
        plain = json.loads(json.dumps(shaping), parse_int=float)
        return json.dumps([self.method.name, self.revision, plain], sort_keys=True).encode()

    @property
    def run(self) -> RunRef:
        return RunRef(self.line, self.method.name, self.revision, self.options)
