"""Adding standards: from a file, from a stored table, or from the seed."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lifedb.actions.compute.staleness import mark_stale_in_places
from lifedb.actions.compute.targets import selected
from lifedb.actions.session import Session
from lifedb.store import life_tables, locks, places, standards
from lifedb.store.catalog import read_catalog
from lifedb.values.catalog import TableRef
from lifedb.values.errors import NotFound, WrongCall
from lifedb.values.keys import Period, Sex
from lifedb.values.life_tables import RADIX
from lifedb.values.names import checked_name
from lifedb.values.reports import LoadReport, Tally
from lifedb.values.selection import Selection
from lifedb.values.standards import Standard


def store_standards(session: Session, new: Sequence[Standard], note: str | None = None) -> LoadReport:
    """Tallies are by the standard's name. Tables built on a revised standard become stale."""
    for standard in new:
        checked_name(standard.name, "standard")
    with locks.writing(session.connection, alone=True):
        outcomes = standards.add_versions(session.connection, new, note)
        report = LoadReport()
        for (key, outcome), count in Counter(zip(((s.name, s.kind) for s in new), outcomes, strict=True)).items():
            setattr(report.tallies.setdefault(key, Tally()), outcome, count)
        if report.new or report.revised:
            report.stale = mark_stale_in_places(session.connection, None, "on standards")
    return report


def add_standard(session: Session, name: str, selection: Selection, line: str | None, note: str | None) -> LoadReport:
    """Copy the chosen table of each sex. The copy does not follow later revisions of that table."""
    connection = session.connection
    with locks.reading(connection):
        catalog = read_catalog(connection, places.find_places(connection, selection))
        by_sex: dict[Sex, TableRef] = {}
        for population in selected(catalog.tables, selection):
            table = catalog.table(population, line) if line else catalog.ranked_tables(population)[0]
            if table and by_sex.setdefault(population.sex, table) != table:
                raise WrongCall(
                    "Several tables are chosen for one sex. Narrow them with --dataset, --place and --period."
                )
        if not by_sex:
            raise NotFound("No table is stored for that selection. Run `lifedb compute` first.")
        made = []
        for sex, table in by_sex.items():
            copied = life_tables.read_batch(connection, [table.id], sex, catalog.grids[table.grid_id])
            place_id, _, *period = table.population
            place = places.read_places(connection, ids=[place_id])[place_id]
            values = {column: getattr(copied, column)[0] for column in ("mx", "qx", "ax", "lx")}
            odds = (RADIX - values["lx"]) / values["lx"]
            values["logit"] = 0.5 * np.log(np.where(odds > 0, odds, np.nan))
            source = f"{place.name}, {sex}, {Period(*period)}, by {table.line} (table {table.id})"
            made.append(Standard(name, sex, "table", copied.ages, values, source))
    return store_standards(session, made, note)
