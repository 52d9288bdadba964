"""Exports of CDC WONDER. The footer records the query, and so says what the columns leave out."""

import re

from lifedb.readers.cells.sheet import Row, Sheet, row_text
from lifedb.readers.columns import cell_text
from lifedb.readers.context import Context, listing
from lifedb.readers.convention import Convention, stated_place
from lifedb.readers.labels.words import is_total, words_only
from lifedb.values.keys import Place

_NATION = Place("United States", "USA", "USA", "country")
_AREAS = re.compile(r"(?:residence |occurrence )?(county|state|census division|census region|hhs region)")
_SETTINGS = re.compile(r"title|group by|show |calculate |rate options|standard population|year|gender|sex|.*\bages?\b")


def recognise(sheet: Sheet, context: Context) -> tuple[Sheet, Convention] | None:
    headers, top = set(sheet.headers), sheet.top
    is_coded = any(header.endswith("code") and "age" in header for header in headers)
    if not (is_coded and "notes" in headers and headers & {"deaths", "population"}):
        return None
    sheet = sheet.whole()
    end = next((i for i, row in enumerate(sheet.rows) if i > top and row_text(row) == "---"), len(sheet.rows))
    query = _query(sheet.texts(slice(end, None)))
    names = [words_only(cell_text(cell)) for cell in sheet.rows[top]]
    names = [
        short if short in ("notes", "deaths", "population") else name
        for name, short in zip(names, sheet.headers, strict=True)
    ]
    rows = [_completed(row, names, context) for row in sheet.rows[top:end]]
    roles = _roles(names)
    stated = {} if "place" in roles.values() else stated_place(_place(query))
    if query and not headers & {"gender", "sex"}:
        sexes = query.get("gender") or query.get("sex") or "both"
        stated["sex"] = "both" if ";" in sexes else sexes
    if query and "year" not in headers:
        stated["period"] = _years(query, context)
        roles["population"] = "exposure"  # the sum of every year's population
    _warn(query, rows, names, context)
    nation = _place(query) if "states" not in query else None
    convention = Convention(
        name="CDC WONDER",
        roles=roles,
        stated=stated,
        place=(lambda place: _area(place, nation)) if "place" in roles.values() else None,
        exact_ages=True,
        hides_small_counts=query.get("show suppressed") == "False",
    )
    return Sheet(rows, sheet.lines[top:end], sheet.name, sheet.separator), convention


def _query(footer: list[str]) -> dict[str, str]:
    """The parameters, some of which run over several lines."""
    query: dict[str, str] = {}
    name = None
    for line in footer[1 : footer.index("---", 1) if "---" in footer[1:] else None]:
        if match := re.match(r"([A-Z][^:;]{1,60}):(.*)", line):
            name = match[1].lower()
            query[name] = match[2].strip()
        elif name:
            query[name] += f" {line}"
    query.pop("query parameters", None)
    return query


def _roles(names: list[str]) -> dict[str, str]:
    roles = {name: "other" for name in names if name.endswith(" code")}
    areas = sorted(
        (name for name in names if _AREAS.fullmatch(name)), key=lambda n: ("county" not in n, "state" not in n)
    )
    roles |= {name: "other" if i else "place" for i, name in enumerate(areas)}
    causes = [name for name in names if re.search(r"\b(icd|cause)\b", name) and name not in roles]
    return roles | dict.fromkeys(causes[-1:], "cause")


def _completed(row: Row, names: list[str], context: Context) -> Row:
    """A row of totals leaves blank the keys that it sums over."""
    if "Total" in row[names.index("notes") :][:1]:
        keys = names.index("deaths" if "deaths" in names else "population")
        return [cell or "Total" for cell in row[:keys]] + row[keys:]
    if context.options.sum and "Not Stated" in row:
        # Nobody in the population is of unstated origin, so these rows add deaths and no people.
        ages = [cell for name, cell in zip(names, row, strict=False) if "age" in name]
        return row if "Not Stated" in ages else ["0" if cell == "Not Applicable" else cell for cell in row]
    return row


def _place(query: dict[str, str]) -> Place:
    states = next((value for name, value in query.items() if name.endswith("states")), None)
    if states is None:
        return _NATION
    return Place(re.sub(r" \([0-9]+\)", "", states)[:200], None, "USA", "subnational")


def _area(place: Place, nation: Place | None) -> Place:
    return (nation or place) if is_total(place.name) else Place(place.name, None, "USA", "subnational")


def _years(query: dict[str, str], context: Context) -> str:
    chosen = query.get("year/month") or query.get("year")
    years = [int(year) for year in re.findall(r"[0-9]{4}", chosen or query.get("dataset", ""))]
    if not years or (chosen and ("," in chosen or sorted(years) != list(range(min(years), max(years) + 1)))):
        raise context.refusal("the query does not cover whole years in a row", "Export it again, grouped by year.")
    return f"{min(years)}-{max(years)}"


def _warn(query: dict[str, str], rows: list[Row], names: list[str], context: Context) -> None:
    filters = [name for name in query if not _SETTINGS.match(name) and not name.endswith(("dataset", "states"))]
    if filters and not context.options.place:
        context.warn(
            f"The query was limited by {listing(filters)}, so this is not the whole population. "
            "Keep it apart with --place or --dataset."
        )
    if suppressed := sum("Suppressed" in row[: names.index("deaths") + 1] for row in rows if "deaths" in names):
        context.warn(f"{suppressed} counts are suppressed. They, and any sum that holds one, are stored as missing.")
    if query.get("show suppressed") == "False" and (context.options.sum or "cause" in _roles(names).values()):
        context.warn("The export leaves out suppressed rows, so sums over its rows may be too low.")
    if any("partial" in cell_text(cell) for row in rows for cell in row[:8]):
        context.warn("The last year is partial: its deaths do not cover a whole year.")
    if "population" in names and any("Not Applicable" in row and "Not Stated" not in row for row in rows):
        context.warn(
            "The populations stop at age 84. For life tables, also load exposures that reach the oldest ages, "
            "such as those of the Human Mortality Database."
        )
