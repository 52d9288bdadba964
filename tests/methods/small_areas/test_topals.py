import numpy as np
import pandas as pd
import pytest

import lifedb
from lifedb.methods.small_areas.standard_rates import rates_of
from lifedb.values.batches import Counts
from lifedb.values.standards import Standard
from tests.methods.peer_examples import FIVE_YEARS_TO_85, counts_of, reason, table
from tests.support import peer

AREAS = peer("topals_areas_input")


def standard(ages, mx):
    lx = 1e5 * np.exp(-np.append(0, np.cumsum(mx[:-1] * np.diff(ages))))
    return Standard("peer", "both", "table", tuple(ages), {"mx": mx, "lx": lx}, "")


def peer_case(place):
    rows = peer("topals_input").query("place == @place")
    return counts_of(rows), {"standard": standard(range(100), np.exp(rows["standard_log_m"].to_numpy()))}


def test_the_method_gives_schmertmanns_offsets_from_single_years_and_from_groups():
    for (place, form), expected in peer("topals_expected").groupby(["place", "ages"]):
        counts, standards = peer_case(place)
        options = {"open_age": 85, "single_years": True} if form == "grouped" else {}
        if form == "grouped":
            counts = counts.regrouped(FIVE_YEARS_TO_85)
        made = table("topals", counts, standards, standard="peer", **options)
        assert made.parameters["offset"].values[0] == pytest.approx(expected["alpha"].to_numpy(), abs=1e-10)
        assert len(made.ages) == (86 if form == "grouped" else 100)


def test_counts_that_follow_the_standard_give_it_back_on_their_own_ages():
    _, standards = peer_case("city")
    rates = rates_of(standards["standard"])
    counts = Counts.of("male", rates.ages, 1.3 * rates.rates * rates.exposure, rates.exposure).regrouped(
        FIVE_YEARS_TO_85
    )
    made = table("topals", counts, standards, standard="peer")
    assert made.ages == FIVE_YEARS_TO_85
    assert made.parameters["offset"].values[0] == pytest.approx([np.log(1.3)] * 7, abs=1e-8)
    assert made.mx == pytest.approx(counts.mx, rel=1e-8)


def test_a_standard_in_wider_groups_or_with_an_earlier_end_does_not_coarsen_the_table():
    rows = peer("topals_input").query("place == 'city'")[["age", "deaths", "population"]]
    made = lifedb.life_table(rows, "topals", sex="male", standard="mexico-1980")
    assert made["age"].tolist() == list(range(100))
    assert made["ex"][0] == pytest.approx(lifedb.life_table(rows, sex="male")["ex"][0], abs=0.1)
    grouped = AREAS.query("place == 'area24'")
    split = lifedb.life_table(grouped, "topals", standard="mexico-1980", single_years=True)
    assert split["age"].tolist() == list(range(101))
    assert split["ex"][0] == pytest.approx(lifedb.life_table(grouped, close="kannisto")["ex"][0], abs=0.3)


def test_a_standard_that_does_not_suit_is_named():
    counts, standards = peer_case("town")
    rates = standards["standard"].values["mx"]
    adults = {"standard": standard(range(20, 100), rates[20:])}
    assert "do not match those of the standard peer" in reason("topals", counts, adults, standard="peer")
    weights = {"standard": Standard("esp", "both", "weights", (0, 65), {"weight": np.ones(2)}, "")}
    assert "esp is not a life table" in reason("topals", counts, weights, standard="esp")


@pytest.mark.filterwarnings("ignore:coarse, .* no row for age 85")
def test_an_area_on_coarser_ages_uses_the_prior_of_the_others():
    coarse = AREAS.query("place == 'area10'").assign(age=lambda rows: rows["age"].clip(upper=80), place="coarse")
    coarse = coarse.groupby(["place", "sex", "period", "age"], as_index=False).sum()
    made = lifedb.life_table(pd.concat([AREAS, coarse]), "topals")
    cut = lifedb.life_table(AREAS, "topals", open_age=80)
    assert made.query("place == 'coarse'")["ex"].tolist() == pytest.approx(
        cut.query("place == 'area10'")["ex"].tolist()
    )
    assert made.query("place == 'area24'")["age"].max() == 85


@pytest.mark.parametrize("close", ["calibrated", "kannisto"])
def test_a_closure_works_from_the_smoothed_rates_and_keeps_the_limits(close):
    plain, closed = (lifedb.life_table(AREAS, "topals", close=rule).query("age == 0") for rule in (None, close))
    assert not closed["flags"].str.contains("close_not_applied").any()
    assert (closed["ex"] - plain["ex"]).abs().between(0.001, 1).all()
    assert (closed["ex_upper"] - closed["ex"]).tolist() == pytest.approx((plain["ex_upper"] - plain["ex"]).tolist())
