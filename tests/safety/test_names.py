"""Whatever a place, a dataset or a variant is called, its name stays text."""

import json

import pytest

from tests.safety.scenes import counts

NAMES = [
    'O\'Brien "Town"; DROP TABLE lifedb_store.place; --',
    "100% %s %(x)s {} {0} $1 :name",
    "back\\slash \\N {a,b} NULL",
    "<b>[bold]&amp;[/red]</b>",
    "=1+1",
    "São Tomé 東京",
]


@pytest.mark.parametrize("name", NAMES)
def test_through_the_api(db, tmp_path, name):
    chosen = {"dataset": name, "place": name}
    for level in (1, 1.1):
        db.load(counts(tmp_path / "counts.csv", [name, "Utopia"], level=level), dataset=name, note=name)
        assert db.compute("direct", line=name, note=name, **chosen).written == 1
    assert db.prefer(name, **chosen) == 1
    assert db.rows("select dataset, place, method from summaries where place = %s", [name]) == [(name, name, name)]
    assert set(db.show(name, **chosen).place) == set(db.diff(name, **chosen).place) == {name}
    assert list(db.summaries(name, **chosen).place) == list(db.status(**chosen).dataset) == [name]
    assert list(db.runs(**chosen).note) == [name, name]
    db.add_standard(name, **chosen)
    assert list(db.standards().standard) == [name]
    assert db.verify(**chosen).ok
    assert name in db.remove(dataset=name, purge=True).places


def test_through_the_command(db, cli, tmp_path):
    dataset = " ".join(NAMES)
    db.load(counts(tmp_path / "counts.csv", NAMES), dataset=dataset)
    db.compute()
    shown = json.loads(cli("show", "--dataset", dataset, "--place", NAMES[1], "--format", "json").stdout)
    assert {(row["dataset"], row["place"]) for row in shown} == {(dataset, NAMES[1])}
    table = cli("query", "select place from places").stdout
    assert [name for name in NAMES if name not in table] == []
    assert f"Dataset: {dataset}\n" in cli("remove", "--dataset", dataset, "--dry-run").stderr
