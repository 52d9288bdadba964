"""Chiang's intervals against PHEindicatormethods, on tables built with its own ax."""

import numpy as np
import pytest

from lifedb.methods.intervals import chiang_standard_errors
from lifedb.values.ages import widths
from lifedb.values.batches import Counts
from lifedb.values.life_tables import Z95, LifeTables
from tests.samples import direct_table
from tests.support import peer

CASES = dict(list(peer("chiang_intervals").groupby(["place", "sex", "period"])))
WITHHELD = ("edge_population_5000", "edge_no_deaths_open", "edge_zero_population", "edge_deaths_exceed")


@pytest.mark.parametrize("key", [key for key in CASES if key[0] not in (*WITHHELD, "edge_q_capped")], ids=str)
def test_limits_match_and_the_same_ages_are_withheld(key):
    case = CASES[key]
    counts = Counts.of(key[1], tuple(case.age), case.deaths, case.population)
    ax = np.append(0.1, widths(counts.ages)[1:] / 2)[None, :]
    table = LifeTables.from_mx(counts, counts.ages, counts.mx, ax)
    margin = Z95 * chiang_standard_errors(table, counts.deaths)[0]
    np.testing.assert_allclose(table.ex[0] - margin, case.lower95.where(case.ex.notna()), atol=1e-10, rtol=0)
    np.testing.assert_allclose(table.ex[0] + margin, case.upper95.where(case.ex.notna()), atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    "place", ["edge_population_5000", "edge_population_5001", "edge_no_deaths_open", "edge_deaths_exceed"]
)
def test_where_the_peer_gives_nothing_ex_stays_and_the_limits_go(place):
    (case,) = (case for key, case in CASES.items() if key[0] == place)
    table = direct_table(tuple(case.age), case.deaths, case.population, "male")
    assert np.isfinite(table.ex).all()
    assert np.isnan(table.ex_se).all() == (place in WITHHELD)
