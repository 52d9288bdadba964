"""What titles and headers say that did not enter the reading, and would change the figures."""

import re
from collections.abc import Mapping

from lifedb.readers.context import Context, option
from lifedb.readers.convention import Convention
from lifedb.readers.labels.dates import MID_YEAR, any_day
from lifedb.readers.labels.headers import parse_header
from lifedb.readers.labels.key_labels import PERIOD_IN_TEXT, When, parse_period
from lifedb.readers.labels.words import COUNTS, plain, words_only
from lifedb.readers.layout.blocks import ACROSS, Block, text_at
from lifedb.readers.layout.column_roles import Roles
from lifedb.readers.layout.titles import subject, titles_of

_BY_COHORT = re.compile(
    r"\b(?:year of birth|birth year|birth cohort|ano de nacimiento|ano de nascimento|annee de naissance|geburtsjahr\w*"
    r"|fodelsear|(?:attained|reached) (?:in|during) (?:the )?(?:calendar )?year|age atteint|ages atteints"
    r"|difference de millesimes?|erreichte[sm]? alter|age at (?:the )?end of (?:the )?year|age (?:at|on) 31 december)\b"
)
_SPAN_OF_DAYS = re.compile(r"\bjan\w*\b.{0,25}\bd[ei][cz]|01\.01\..{0,12}31\.12\.")


def check_titles(block: Block, roles: Roles, used: Mapping[str, str], context: Context, convention: Convention) -> None:
    """`used` are the labels that were taken from the titles."""
    titles = titles_of(block, context)
    if any(value.measure is None or value.measure in COUNTS for value in roles.values):
        _warn_of_cohort_ages(block, roles, titles, context)
    if convention.day is None and context.options.date is None and context.options.kind != "exposure":
        _warn_of_unused_day(block, roles, titles, context)
    _warn_of_unused_period(block, roles, used, context)
    _warn_of_another_measure(block, roles, context)


def _warn_of_cohort_ages(block: Block, roles: Roles, titles: list[str], context: Context) -> None:
    """People born in one year have two ages in the course of another, so such ages are half a year too high."""
    used = {block.age_column, *(value.position for value in roles.values)} - {ACROSS}
    others = [i for i in range(len(block.headers)) if i not in used]
    if any(_BY_COHORT.fullmatch(words_only(block.headers[i])) for i in others):
        return  # Lexis triangles, which have both
    headers = [header for i in sorted(used)[:5] for header in block.origins[i].path]
    constants = [text for i in others if len(set(block.cells(i))) == 1 and (text := text_at(block.sample[0], i))]
    if found := next(filter(None, (_BY_COHORT.search(words_only(t)) for t in (*titles, *headers, *constants))), None):
        context.warn(
            f"The file says {found[0]!r}, so its ages may be those reached in the year. lifedb takes them as ages at "
            "the last birthday, which makes the rates of infants wrong and shifts the others by half a year. "
            "Load counts by age at the last birthday, if the publisher has them."
        )


def _warn_of_another_measure(block: Block, roles: Roles, context: Context) -> None:
    """A layout or a command that was written for deaths may be used again, by a slip, for a population."""
    titled = subject(block, context).measure
    told = {value.measure for value in roles.values}
    is_told = context.options.kind or any(column.measure for column in block.stated_columns.values())
    is_in_header = any(parse_header(block.headers[value.position]).measure for value in roles.values)
    if is_told and len(told) == 1 and {titled, *told} == {"deaths", "population"} and not is_in_header:
        context.warn(f"The title says {titled}, but the numbers were taken as {told.pop()}. Check which is right.")


def _warn_of_unused_day(block: Block, roles: Roles, titles: list[str], context: Context) -> None:
    undated = [value for value in roles.values if value.measure == "population" and value.day is None]
    periods = block.cells(roles.keys["period"])[:1] if "period" in roles.keys else []
    periods += [label for value in undated[:1] for role, label in value.labels if role == "period"]
    periods += [roles.defaults["period"]] if "period" in roles.defaults and not context.options.period else []
    whens = [when for when in map(parse_period, periods) if isinstance(when, When)]
    if not undated or any(when.day for when in whens):
        return
    for text in (*block.origins[undated[0].position].path, *titles):
        day = None if _SPAN_OF_DAYS.search(plain(text)) else any_day(text)
        if day in MID_YEAR:
            return
        if day:
            given = [context.options.period] if context.options.period else [when.period for when in whens]
            years = [*(period.first for period in given), *(int(year[:4]) for year in PERIOD_IN_TEXT.findall(text))]
            date = f"{years[0] if years else 'YYYY'}-{day.month:02}-{day.day:02}"
            context.warn(
                f"The date in {text[:80]!r} was not used, so the population is that of mid-year. "
                f"If it was counted on that day, add {option('date', date)}.",
                topic="dates",
                limit=1,
            )
            return


def _warn_of_unused_period(block: Block, roles: Roles, used: Mapping[str, str], context: Context) -> None:
    titled = roles.defaults.get("period")
    when = parse_period(titled) if titled and block.titles else None
    if not isinstance(when, When) or "period" in roles.keys or any("period" in dict(v.labels) for v in roles.values):
        return
    told = context.options.period
    if told and told != when.period:
        context.warn(f"The title gives the period {titled}, but --period {told} was used.", topic="periods", limit=1)
    on_sheet = parse_header(block.sheet or "").period
    is_counts = all(value.measure in COUNTS for value in roles.values)
    if "period" in used and is_counts and on_sheet and parse_period(on_sheet) != when:
        context.warn(
            f"The period {titled} was taken from the title, though the sheet is named {block.sheet!r}. "
            f"If the sheet's name is right, add {option('column', 'period=sheet')}.",
            topic="periods",
            limit=1,
        )
