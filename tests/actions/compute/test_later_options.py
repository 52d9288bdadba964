"""An option that a method gains after its release changes no stored table."""

from dataclasses import replace

import pytest

import lifedb
from lifedb.actions.compute.recipe import Recipe
from lifedb.methods.official import direct as module
from lifedb.methods.registry import METHODS
from lifedb.methods.spec import Option
from tests.data.releases.make_fixture import RELEASES


@pytest.fixture
def flavours_seen(monkeypatch):
    """Gives `direct` one more option, and lists the values that it is called with."""
    seen = []
    released = module.direct

    def direct(counts, *, flavour, **options):
        seen.append(flavour)
        return released(counts, **options)

    flavour = Option.one_of("flavour", "Changes nothing.", "plain", "fancy", added_later=True)
    monkeypatch.setattr(module, "flavoured", direct, raising=False)  # other methods import the real one
    options = (*METHODS["direct"].own_options, flavour)
    monkeypatch.setitem(
        METHODS, "direct", replace(METHODS["direct"], function="official.direct:flavoured", own_options=options)
    )
    return seen


def test_the_first_releases_tables_keep_their_identity_and_get_the_default(empty_url, flavours_seen):
    with lifedb.connect(empty_url) as db:
        db.restore(RELEASES / "0001.dump")
        assert db.verify().problems == []
        assert set(flavours_seen) == {"plain"}
        flavours_seen.clear()
        assert db.refresh().written == 1
        assert set(flavours_seen) == {"plain"}
        again = db.compute("direct", place="Utopia", sex=["female", "male"])
        assert (again.written, again.unchanged) == (0, 4)
        assert db.compute("direct", place="Utopia", sex=["female", "male"], flavour="fancy").written == 4


@pytest.mark.parametrize("listed", sorted(RELEASES.glob("*.options.txt")), ids=lambda path: path.name)
def test_every_option_with_a_default_that_a_release_lacked_is_marked_as_later(listed):
    released = set(listed.read_text().splitlines())
    released_methods = {line.split()[0] for line in released}
    unmarked = [
        f"{method.name} {option.switch}"
        for method in METHODS.values()
        if method.name in released_methods
        for option in method.options
        if option.default is not None and not option.added_later
    ]
    assert set(unmarked) <= released


@pytest.mark.parametrize(("method", "stored"), [("direct", "midpoint"), ("brass", "half"), ("makeham", "half")])
@pytest.mark.parametrize("typed", ["half", "midpoint"])
def test_half_and_midpoint_are_one_rule(method, stored, typed):
    assert Recipe.of(METHODS[method], None, {"ax": typed}).options["ax"] == stored
