"""Colleagues share a database, each with a login of their own, as docs/operating.md describes."""

import io

import pytest

import lifedb
from tests.actions.admin.helpers import build_first_release, readable
from tests.safety.revisions import install_next_release
from tests.safety.scenes import counts
from tests.samples import counts_frame


@pytest.mark.parametrize("starts_in_team_role", [False, True])
def test_what_one_begins_the_other_continues(site, tmp_path, monkeypatch, starts_in_team_role):
    if starts_in_team_role:
        site.run("".join(f"ALTER ROLE {login} SET role = {site.team};" for login in (site.ann, site.bob)))
    with lifedb.connect(site.url(site.ann)) as ann, lifedb.connect(site.url(site.bob)) as bob:
        ann.load(counts(tmp_path / "counts.csv"))
        ann.add_reader(site.bi)
        bob.load(counts(tmp_path / "counts.csv", level=1.1))
        assert bob.compute().written == 1
        assert ann.rows("select split_part(loaded_by, ' ', -1) from loads order by load_id") == [
            (site.ann,),
            (site.bob,),
        ]
        bob.backup(tmp_path / "team.dump")
        install_next_release(monkeypatch, tmp_path)
        bob.init()
        assert ann.rows("table licences") == site.run("TABLE licences", site.bi) == [("default", "unknown")]
        bob.remove_reader(site.bi)


def test_a_database_that_one_analyst_set_up_is_handed_to_the_team(site, caplog):
    build_first_release(site.url(site.ann), site.bi)
    with lifedb.connect(site.url(site.bob)) as bob:
        with pytest.raises(lifedb.DatabaseError, match=f"Connect as '{site.ann}'.*Working as a team"):
            bob.init()
        site.run(f"REASSIGN OWNED BY {site.ann} TO {site.team}", site.ann)
        bob.init()
        assert bob.refresh().written > 0
    assert f"ALTER DEFAULT PRIVILEGES FOR ROLE {site.ann} IN SCHEMA lifedb REVOKE" in caplog.text
    assert "place_names" in readable(site.url(site.bi))


def test_a_colleague_with_grants_keeps_working_after_the_owner_upgrades(site, tmp_path):
    build_first_release(site.url(site.ann))
    both = "SCHEMA lifedb, lifedb_store"
    grants = (f"USAGE ON {both}", f"ALL ON ALL TABLES IN {both}", f"ALL ON ALL SEQUENCES IN {both}")
    site.run("".join(f"GRANT {grant} TO {site.bob};" for grant in grants), site.ann)
    with lifedb.connect(site.url(site.ann)) as ann, lifedb.connect(site.url(site.bob)) as bob:
        with pytest.raises(lifedb.DatabaseError, match=f"may not change lifedb's tables. Connect as '{site.ann}'"):
            bob.init()
        ann.init()
        bob.load(counts(tmp_path / "counts.csv", ["Atlantis"]))
        assert bob.compute(place="Atlantis").written == 1


def test_a_reader_shows_compares_and_publishes_what_the_owner_does(site, tmp_path):
    with lifedb.connect(site.url(site.ann)) as owner, lifedb.connect(site.url(site.bi)) as reader:
        owner.load(counts_frame(places=["Chile", "Utopia"], years=[2018, 2019]))
        owner.compute()
        owner.add_alias("Nowhere", place="Utopia")
        owner.add_reader(site.bi)
        # A hand-made login may see into the store's schema, and still not read it.
        site.run(f"GRANT USAGE ON SCHEMA lifedb_store TO {site.bi}", site.ann)
        for place in ("utopia", "NOWHERE", "chl", "CL"):
            assert reader.show(place=place, dataset="default").equals(owner.show(place=place))
        assert reader.show(version=1, method="direct").equals(owner.show(version=1, method="direct"))
        assert reader.compare(2018, 2019, place="Chile").equals(owner.compare(2018, 2019, place="Chile"))
        assert reader.check(place="Chile").equals(owner.check(place="Chile"))
        assert reader.export(io.StringIO(), place="Chile").rows == len(owner.show(place="Chile"))
        for kind in ("trend", "gains"):
            reader.plot(kind, tmp_path / "picture.svg", place="Chile")
        reader.report(tmp_path / "page.html", place="Chile")
        assert "Chile" in (tmp_path / "page.html").read_text()
        with pytest.raises(lifedb.NotFound, match="Did you mean 'Utopia'"):
            reader.show(place="Utopa")
        with pytest.raises(lifedb.NotFound, match="There are: default"):
            reader.show(dataset="other")
