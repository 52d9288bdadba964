"""What the titles above a block, and the name of its sheet, say of all its numbers."""

import re
from collections.abc import Sequence

from lifedb.readers.context import Context
from lifedb.readers.convention import Convention
from lifedb.readers.labels.dates import MONTH, any_day
from lifedb.readers.labels.headers import HeaderMeaning, key_role, parse_header
from lifedb.readers.labels.key_labels import PERIOD_IN_TEXT
from lifedb.readers.labels.place_names import is_country, is_known_place, names_in, without_sex_and_period
from lifedb.readers.labels.relabel import relabelled_phrase
from lifedb.readers.labels.words import words_only
from lifedb.readers.layout.blocks import Block

_LONGEST_TITLE = 200
_NOT_ABOUT_THE_DATA = re.compile(
    r"source|fuente|fonte|quelle|export|extract|updat|modified|download|creat|generat|print|publish|releas"
    r"|version|copyright|\u00a9|actualiz|atualiz|\bstand\b|report|query|as of"
)
# A closing remark with a year of its own, as in `2016-2018, version of December 2020`.
_REMARK = re.compile(
    r"[,;(] ?[^,;(]*\b(?:version|edition|revis|updat|releas|publish|base|provisoire|arr[eê]t[eé]|stand\b)[^,;]*"
    rf"|[,;(] ?(?:{MONTH}) [0-9]{{4}}\)?$",
    re.IGNORECASE,
)
_SECOND_SUBJECT = re.compile(r"\b(?:and|y|e|et|und) (?:\w+ )?(?:pop|pobla|bevolk|death|expos)")
_AFTER_THE_SUBJECT = re.compile(r"\(| (?:by|of|in|among|por|par|nach|de|des|der|da) ")


def titles_of(block: Block, context: Context) -> list[str]:
    """The titles that are about the data rather than about the file, nearest first."""
    titles = [relabelled_phrase(context, title) for title in block.titles if len(title) <= _LONGEST_TITLE]
    return [title for title in titles if _is_about_the_data(title)]


def _is_about_the_data(title: str) -> bool:
    without_remark = _REMARK.sub("", title)
    start = without_remark if parse_header(without_remark).measure else title
    return not _NOT_ABOUT_THE_DATA.search(words_only(start)[:25])


def subject(block: Block, context: Context) -> HeaderMeaning:
    """The meaning of the nearest title that names a measure.

    Failing any with just one, `Deaths by age (resident population)` is about what it names first.
    """
    titles = [relabelled_phrase(context, title) for title in block.titles]
    if found := next((meaning for meaning in map(parse_header, titles) if meaning.measure), None):
        return found
    for title in titles_of(block, context):
        first = next(filter(None, (parse_header(part).measure for part in _AFTER_THE_SUBJECT.split(title))), None)
        if first and not _SECOND_SUBJECT.search(words_only(title)):
            return parse_header(title)._replace(measure=first)
    return HeaderMeaning()


def lone_unit(block: Block) -> float:
    """The scale of a title that gives nothing else, such as `(thousands)`."""
    meanings = map(parse_header, block.titles)
    return next((one.scale for one in meanings if one.scale != 1 and not one.measure and len(one.rest) < 2), 1)


def title_labels(block: Block, context: Context, convention: Convention) -> dict[str, str]:
    """The place, sex and period in the titles, by role. The nearest that speaks is believed."""
    labels: dict[str, str] = {}
    for title in titles_of(block, context):
        name, _, label = (part.strip() for part in title.partition(":"))
        claim = key_role(name, context, convention) if label else None
        if claim and claim.role in ("place", "country", "sex"):
            labels.setdefault(claim.role, label)
        elif words_only(name) not in ("date", "fecha", "datum"):
            meaning = parse_header(title)
            is_total = title == block.section and meaning.marker == "Total" and not meaning.rest
            if sex := "Total" if is_total else meaning.sex:
                labels.setdefault("sex", sex)
            if period := meaning.period or _period_among_dates(title):
                labels.setdefault("period", period)
    return labels


def _period_among_dates(title: str) -> str | None:
    """The period of a title that has a remark with another year, or that dates a population to the day."""
    title = _REMARK.sub("", title)
    meaning = parse_header(title)
    years = PERIOD_IN_TEXT.findall(title)
    if meaning.measure == "population" and len(years) == 1 and any_day(title):
        return str(years[0][:4])
    return meaning.period


def places_in_titles(blocks: Sequence[Block], context: Context) -> list[str] | None:
    """A place for each block, if the titles or the names of the sheets leave little doubt of it.

    That is so where ISO 3166 has the name, where the titles differ in nothing but a name, and where a title
    lists the name after a sex.
    """
    on_sheets = [without_sex_and_period(block.sheet or "") for block in blocks]
    if len(set(on_sheets)) > 1 and all(map(is_known_place, on_sheets)):
        return on_sheets
    found = [_named_in(block, context) for block in blocks]
    places = [name for name, _ in found]
    is_sure = all(is_listed or is_known_place(name) for name, is_listed in found) or len(set(places)) > 1
    return places if all(places) and is_sure else None


def _named_in(block: Block, context: Context) -> tuple[str, bool]:
    """The one name in the nearest title that has any, and whether it stands in a list with a sex."""
    for title in titles_of(block, context):
        names = [] if title == block.sheet else names_in(title)
        if len(names) == 2 and is_country(names[1]) and is_known_place(names[0]):  # `Ontario, Canada`
            names = names[:1]
        if names:
            on_sheet = without_sex_and_period(block.sheet or "")
            is_contradicted = is_known_place(on_sheet) and words_only(on_sheet) != words_only(names[0])
            is_listed = parse_header(title).sex is not None and bool(re.search("[,:]", title))
            return ("" if len(names) > 1 or is_contradicted else names[0]), is_listed
    return "", False
