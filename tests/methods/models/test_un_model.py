from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from lifedb.methods.ax import rule_ax_from_qx
from lifedb.methods.models import un_patterns
from lifedb.methods.registry import METHODS
from lifedb.values.batches import Batch
from lifedb.values.errors import WrongCall
from lifedb.values.life_tables import LifeTables
from lifedb.values.standards import Standard
from tests.methods.peer_examples import FIVE_YEARS_TO_85, flags, peer_males, reason, table
from tests.support import peer, real_file


def one_row(sex="male"):
    return Batch(sex=sex, rows=np.array([0]), flags=np.array([0]))


def table_of(qx, sex="male"):
    qx = np.asarray(qx)[None]
    ax = rule_ax_from_qx(FIVE_YEARS_TO_85, qx, sex)
    return LifeTables.from_qx(one_row(sex), FIVE_YEARS_TO_85, qx, ax, np.array([4.0]))


def pattern_table(name, level):
    constants = peer("un1982_patterns").query("sex == 'male'")
    return table_of(1 / (1 + np.exp(-2 * (constants[name] + level * constants["u1"]))))


@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_constants_are_the_published_ones(sex):
    assert np.array_equal(un_patterns.TABLES[sex], peer("un1982_patterns").query("sex == @sex").iloc[:, 2:])


@pytest.mark.parametrize("components", [1, 2, 3])
def test_fits_match_mortpak(components):
    for (sex, pattern), expected in peer("un1982_fit").groupby(["sex", "pattern"]):
        source = table_of(expected["qx_observed"], sex)
        fitted = table("model", source, pattern=pattern.replace("_", "-"), components=components)
        assert fitted.qx[0, :-1] == pytest.approx(expected[f"qx_fit{components}"].to_numpy(), abs=2e-12)


@pytest.mark.parametrize("name", ["latin_american", "chilean", "south_asian", "far_eastern", "general"])
def test_the_closest_pattern_is_named(name):
    found = table("model", pattern_table(name, 0.7)).parameters
    assert [key for key in found if key.startswith("pattern_")] == [f"pattern_{name}"]
    assert (found["c1"][0], found[f"error_{name}"][0]) == pytest.approx((0.7, 0), abs=1e-10)


def test_adult_ages_alone_give_a_table_from_birth():
    whole = pattern_table("chilean", -0.4)
    adults = table("model", whole.regrouped(tuple(range(20, 70, 5))))
    assert adults.qx == pytest.approx(whole.qx)


def test_reasons_for_skipping():
    source = table("direct", peer_males())
    assert "both sexes" in reason("model", replace(source, sex="both"))
    assert "deaths in 2 of the age groups" in reason("model", source.regrouped((0, 15, 45, 65)))


def test_a_level_beyond_the_patterns_is_flagged():
    assert "outside_method_range" in flags(table("model", pattern_table("general", -4)))
    assert "outside_method_range" not in flags(table("model", pattern_table("general", 0)))


@pytest.mark.parametrize(
    "options",
    [{"e0": 60}, {"family": "cd-west", "e0": 60, "q5": 0.1}, {"family": "cd-west", "pattern": "chilean"}],
)
def test_options_that_do_not_go_together(options):
    with pytest.raises(WrongCall):
        METHODS["model"].settle(options)


def invented_family():
    members = [pattern_table("general", level) for level in (2, 1, 0, -1)]
    members[0] = members[0].regrouped(FIVE_YEARS_TO_85[:-1])
    return [Standard("mine", "male", "model", t.ages, {"qx": t.qx[0], "ax": t.ax[0]}, "", t.ex[0, 0]) for t in members]


def from_family(family, source=None, **options):
    return table("model", source or one_row(), {"family": family}, family="any", **options)


def test_a_family_gives_exactly_the_level_asked_for():
    family = invented_family()
    assert from_family(family, e0=55.5).ex[0, 0] == pytest.approx(55.5, abs=1e-9)
    assert from_family(family, q5=0.123).lx[0, 2] == pytest.approx(87_700)
    source = pattern_table("chilean", 0.3)
    assert from_family(family, source).ex[0, 0] == pytest.approx(source.ex[0, 0], abs=1e-9)
    assert "outside the family mine" in reason("model", one_row(), {"family": family}, family="mine", e0=90)


@cache
def published_family(name):
    rows = pd.read_csv(real_file("model_life_tables/unpd_2011_mlt_130_1y_abridged.csv"))
    return [
        Standard(name, "male", "model", tuple(t["age"]), {c: t[f"{c}n"].to_numpy() for c in ("qx", "ax")}, "", e0)
        for e0, t in rows.query("Type == @name and Sex == 'Male'").groupby("E0")
    ]


@pytest.mark.parametrize("level", [20, 60, 100])
def test_a_stored_level_is_the_published_table(level):
    family = published_family("CD West")
    found = from_family(family, e0=level)
    assert found.qx[0, :-1] == pytest.approx(family[level - 20].values["qx"][: len(found.ages) - 1])
    assert found.ex[0, 0] == pytest.approx(level, abs=0.01)


def test_interpolation_recovers_a_level_that_was_left_out():
    family = published_family("CD West")
    assert from_family(family[::2], e0=61).qx[0, :20] == pytest.approx(family[41].values["qx"][:20], rel=0.01)


@pytest.mark.parametrize("level", [40, 55, 70])
def test_the_fit_and_its_closure_give_back_the_uns_own_tables(level):
    fitted = table("model", from_family(published_family("UN Chilean"), e0=level))
    assert "pattern_chilean" in fitted.parameters
    assert fitted.ex[0, 0] == pytest.approx(level, abs=0.1)
