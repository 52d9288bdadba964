"""The database of every release still opens, and its views say what they said then."""

import gzip
import json

import pytest

import lifedb
from tests.actions.admin.helpers import build_as_dumped
from tests.data.releases.make_fixture import RELEASES, view_rows
from tests.safety.scenes import connect


def restore(db, dump):
    db.restore(dump)


def upgrade_in_place(db, dump):
    build_as_dumped(db.url, dump)
    db.init()


def nearly(cell):
    return pytest.approx(cell, rel=1e-9, abs=1e-9) if isinstance(cell, float) else cell


def in_order(rows, columns):
    def key(row):
        exact = [str(cell) for cell in row if not isinstance(cell, int | float)]
        return exact, [float(f"{cell:.6g}") for cell in row if isinstance(cell, int | float)]

    return sorted(([row[name] for name in columns] for row in rows), key=key)


@pytest.mark.parametrize("bring_up_to_date", [restore, upgrade_in_place])
@pytest.mark.parametrize("revision", sorted(dump.stem for dump in RELEASES.glob("*.dump")))
def test_the_views_keep_their_columns_and_contents(empty_url, revision, bring_up_to_date):
    recorded = json.loads(gzip.decompress((RELEASES / f"{revision}.views.json.gz").read_bytes()))
    with lifedb.connect(empty_url) as db, connect(empty_url) as sql:
        bring_up_to_date(db, RELEASES / f"{revision}.dump")
        for view, then in recorded.items():
            columns, now = list(then[0]), view_rows(sql, view)
            assert len(now) == len(then), view
            assert list(now[0])[: len(columns)] == columns, f"{view} may gain columns only at its end"
            for ours, theirs in zip(in_order(now, columns), in_order(then, columns), strict=True):
                assert ours == list(map(nearly, theirs)), view
        assert db.verify().problems == []
        assert db.refresh().written == 1
