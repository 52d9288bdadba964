"""How a method describes itself. This module imports nothing heavy, so that help is quick."""

import math
import re
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Literal

from lifedb.values.errors import WrongCall
from lifedb.values.limits import MAX_AGE

Options = dict[str, Any]  # JSON values by option name, as stored with a run

OptionType = Literal[
    "flag",
    "int",
    "float",
    "text",
    "choice",
    "ages",  # typed as 30..95; the method gets [30, 95]
    "rows",  # typed as a file name; the method gets a list of dicts, a row each
    "standard",  # typed as a name; the method gets the Standard for the batch's sex
    "family",  # typed as a name; the method gets its Standards for that sex, by rising level
]
_SYNONYMS = {"half": "midpoint", "midpoint": "half"}  # each method stores the word that it was released with


@dataclass(frozen=True)
class Option:
    name: str
    type: OptionType
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    bounds: tuple[float, float] = (-math.inf, math.inf)
    required: bool = False
    listed: int = 0  # of `ages`: this many may be listed in place of a range, as in 0,1,5
    # True for an option that its method was first released without. At its default it is then no part of a
    # table's identity, so adding it rewrites no stored table.
    added_later: bool = False
    # Where a later option's default corrects a result: the value that gives the old one. With it, `verify`
    # recomputes the tables that were stored before the correction.
    formerly: Any = None

    @classmethod
    def one_of(cls, name: str, help: str, *choices: str, added_later: bool = False) -> "Option":
        """An option whose first choice is its default."""
        return cls(name, "choice", help, default=choices[0], choices=choices, added_later=added_later)

    @property
    def switch(self) -> str:
        return switch(self.name)

    def parse(self, value: Any) -> Any:
        """The value as it is stored, from text or from a Python value."""
        if self.type == "flag":
            if isinstance(value, bool):
                return value
            raise self._refuse(value, "True or False")
        if self.type in ("int", "float"):
            return self._number(value)
        if self.type == "ages":
            return self._ages(value)
        if self.type == "choice":
            return self._choice(value)
        return value

    def _choice(self, value: Any) -> str:
        for choice in self.choices:
            if value in (choice, _SYNONYMS.get(choice, choice)):
                return choice
        raise self._refuse(value, "one of " + ", ".join(self.choices))

    def _number(self, value: Any) -> float:
        low, high = self.bounds
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        whole = self.type == "int"
        if not (math.isfinite(number) and low <= number <= high) or (whole and number % 1):
            wanted = "a whole number" if whole else "a number"
            if math.isfinite(low):
                wanted += f" from {low:g}"
            if math.isfinite(high):
                wanted += f" up to {high:g}"
            raise self._refuse(value, wanted)
        return int(number) if whole else number

    def _ages(self, value: Any) -> list[int]:
        if self.listed and ("," in value if isinstance(value, str) else isinstance(value, Sized) and len(value) != 2):
            return self._listed_ages(value)
        text = "..".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        match = re.fullmatch(r"([0-9]{1,3})(?:\.\.|-)([0-9]{1,3})", text.strip())
        if not match or not int(match[1]) < int(match[2]) <= MAX_AGE:
            raise self._refuse(value, "a range of ages such as 30..95")
        return [int(match[1]), int(match[2])]

    def _listed_ages(self, value: Any) -> list[int]:
        words = [str(word).strip() for word in (value.split(",") if isinstance(value, str) else value)]
        ages = [int(word) for word in words if re.fullmatch(r"[0-9]{1,3}", word)]
        if not len(words) == len(ages) == self.listed or ages != sorted(set(ages)) or ages[-1] > MAX_AGE:
            raise self._refuse(value, f"{self.listed} rising ages with commas between them, or a range such as 0..60")
        return ages

    def _refuse(self, value: Any, wanted: str) -> WrongCall:
        return WrongCall(f"{self.switch} takes {wanted}, not {value!r}.")


def switch(name: str) -> str:
    """An option's name as it is typed."""
    return "--" + name.replace("_", "-")


OWN_CLOSURE = "own"
INVERSE_RATE = "inverse-rate"
CLOSURES = ("calibrated", "kannisto", "coale-demeny", "un")

POOL = Option("pool", "int", "Pool this many consecutive years into rolling periods.", bounds=(2, 100))
SOURCE = Option("source", "text", "The method whose table to start from, in place of the preferred one.")
ABRIDGE = Option("abridge", "flag", "Give the table in groups 0, 1-4, 5-9, ...", default=False)
OPEN_AGE = Option("open_age", "int", "Start the open group at this age.", bounds=(1, MAX_AGE))
CLOSE = Option("close", "choice", "How to close the open group.")
EXTEND_TO = Option("extend_to", "int", "With --close kannisto: the new open age.", bounds=(60, 130))
SMOOTHING = Option(
    "smoothing", "float", "Lambda: more is smoother. Left out, it is chosen from the data.", bounds=(1e-3, 1e12)
)
KEEP_IMPOSSIBLE = Option("keep_impossible", "flag", "Compute even a level of mortality that no people could have.")
RELEARN = Option("relearn", "flag", "Learn from the chosen places anew, in place of what is stored.", default=False)
_OPTIONS_OF_INPUTS = {
    "censuses": (POOL,),
    "counts": (POOL, KEEP_IMPOSSIBLE),
    "counts or rates": (POOL, KEEP_IMPOSSIBLE),
    "both sexes": (POOL, KEEP_IMPOSSIBLE),
    "both sexes history": (KEEP_IMPOSSIBLE,),
    "counts history": (KEEP_IMPOSSIBLE,),
    "table": (SOURCE,),
    "table and causes": (SOURCE,),
    "table or part": (SOURCE,),
    "table history": (SOURCE,),
}


# Options that lifedb writes itself: the name of the learned standard, or else why none could be learned.
LEARNED, UNLEARNED = "learned", "unlearned"


@dataclass(frozen=True)
class Learning:
    """How a method learns a standard from many places before it computes them.

    `function` gets a list of what the method would get for them, and returns `Learned` or raises `CannotCompute`.
    The method then gets the stored standard as its keyword `learned`.
    """

    function: str
    # One for each dataset, level of place, sex and period, kept until --relearn; or else one for all the chosen.
    for_each_period: bool = False
    only_with: str | None = None  # an option without which nothing is learned
    unless: str | None = None  # an option with which nothing is learned

    def applies_with(self, options: Options) -> bool:
        return (self.only_with is None or bool(options.get(self.only_with))) and self.unless not in options


@dataclass(frozen=True)
class Method:
    """A registry entry.

    `function` is `module:name` below `lifedb.methods`. It is called with its input and with its own
    options as keywords, and yields `LifeTables` and `Skipped`. If it raises `CannotCompute`, the rows
    that it has not yet yielded are skipped. The options that all methods share are applied for it.
    """

    name: str
    function: str
    needs: str  # a kind of input, as listed in lifedb.actions.compute.inputs
    purpose: str
    requires: str
    avoid: str
    reference: str
    own_options: tuple[Option, ...] = ()
    example: str = ""  # the options of a typical call, for the help
    revision: int = 1  # raise it when results change, so that the next compute redoes the tables
    closure: str = OWN_CLOSURE  # INVERSE_RATE if the open group is closed by 1/M of the counts
    groups_counts: bool = False  # --abridge and --open-age regroup the counts, not the finished table
    constructs_from: tuple[str, ...] = ()  # with any of these options the method needs nothing stored
    is_slow: bool = False  # called a row at a time, on all cores
    changes_level: bool = False  # it departs from its input on purpose, so it is not held against that input
    closes_on_counts: bool = True  # False if --close must work from the table's rates, which are not those counted
    learning: Learning | None = None
    defaults_with: Callable[[Options], Options] | None = None  # the defaults that depend on the options chosen
    check: str | None = None  # `module:name` that raises WrongCall if the own options do not go together

    @property
    def options(self) -> tuple[Option, ...]:
        close = replace(CLOSE, default=self.closure, choices=(self.closure, *CLOSURES))
        relearn = (RELEARN,) if self.learning and self.learning.for_each_period else ()
        return (
            *self.own_options,
            *relearn,
            *_OPTIONS_OF_INPUTS.get(self.needs, ()),
            ABRIDGE,
            OPEN_AGE,
            close,
            EXTEND_TO,
        )

    @property
    def tolerance(self) -> float:
        """How closely its numbers repeat, relatively. A search may end slightly elsewhere on another machine."""
        return 1e-3 if self.is_slow else 1e-8

    @property
    def former_values(self) -> Options:
        """The options that give the results of the first release, where those were since corrected."""
        return {option.name: option.formerly for option in self.own_options if option.formerly is not None}

    @property
    def is_projection(self) -> bool:
        """If so, it is called with a `History` and `years`, and the rows of its results index the years."""
        return self.needs.endswith("history")

    @property
    def later_defaults(self) -> Options:
        """The defaults of the options that were added later, which older runs do not record."""
        return {
            option.name: option.parse(option.default)
            for option in self.options
            if option.added_later and option.default is not None
        }

    def is_built_from(self, options: Mapping[str, Any]) -> bool:
        """Whether these options make a table by themselves, with nothing stored."""
        return self.needs == "nothing" or any(name in options for name in self.constructs_from)

    def settle(self, given: Mapping[str, Any]) -> Options:
        """Check the options, and write the defaults in, so that none shapes a table unseen."""
        known = {option.name: option for option in self.options}
        chosen = {name: value for name, value in given.items() if value is not None}
        if unknown := sorted(chosen.keys() - known.keys()):
            offered = ", ".join(option.switch for option in known.values())
            raise WrongCall(f"{self.name} has no option {switch(unknown[0])}. It takes {offered}.")
        if self.defaults_with:
            chosen = self.defaults_with(chosen) | chosen
        settled = {}
        for name, option in known.items():
            value = chosen.get(name, option.default)
            if value is not None:
                settled[name] = option.parse(value)
            elif option.required:
                raise WrongCall(f"{self.name} needs {option.switch}. {option.help}")
        if "extend_to" in settled and settled["close"] != "kannisto":
            raise WrongCall("--extend-to goes with --close kannisto.")
        if self.check:
            resolve(self.check)({option.name: settled.get(option.name) for option in self.own_options})
        return settled


def resolve(function: str) -> Any:
    """Import `module:name` from below `lifedb.methods`."""
    module, name = function.split(":")
    return getattr(import_module(f"lifedb.methods.{module}"), name)
