"""Salvia's crude table and his four graduations of Buenos Aires, 1936."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from lifedb.methods.graduation import charlier_series, crude, makeham, makeham_laws
from lifedb.methods.graduation.charlier import read_split
from lifedb.methods.graduation.charlier_split import gram_from_split, poisson_from_split
from lifedb.methods.graduation.from_curve import YEARS, observe
from lifedb.methods.parts.conversions import linear_q
from lifedb.methods.parts.goodness import deviance_terms
from lifedb.methods.registry import METHODS
from lifedb.values.errors import CannotCompute, WrongCall
from tests.methods.paper_examples import (
    at,
    counts_of,
    flags,
    modern_counts,
    option_rows,
    parameter,
    printed,
    reason,
    seeded,
    table,
)
from tests.methods.peer_examples import peer_males
from tests.support import peer

COUNTS = counts_of("buenos-aires-1936")
DEATHS, PEOPLE = COUNTS.deaths[0], COUNTS.exposure[0]
SPLIT = option_rows("buenos-aires-splits")
CRUDE = table("crude", COUNTS)
# His last row lets only 2m / (2 + m) of the open group die.
HIS_DEATHS = 10 * CRUDE.lx[0] * linear_q(COUNTS.mx[0], 1)


@cache
def graduated(name, split=False, **options):
    return table(name, COUNTS, **options, **({"split": SPLIT} if split else {}))


def his(method):
    return printed("buenos-aires-graduated").query("method == @method").set_index("age")


def his_component(method, component):
    return printed("buenos-aires-components").query("method == @method and component == @component")


def expected(qx, first, last):
    qx = np.asarray(qx)[first : last + 1]
    return DEATHS[first : last + 1], PEOPLE[first : last + 1] * 2 * qx / (2 - qx)


def deviance(qx, first=0, last=98):
    return deviance_terms(*expected(qx, first, last)).sum()


def measures(name):
    return printed("buenos-aires-measures").query("period == 1936 and measure == @name")


def test_the_crude_table():
    rows = printed("buenos-aires-crude")[:101]
    assert CRUDE.qx[0, :101] == pytest.approx(rows.qx, abs=1e-6)
    assert 10 * CRUDE.lx[0, :101] == pytest.approx(rows.lx, abs=3)
    assert at(CRUDE, "ex", 0) == pytest.approx(58.84, abs=0.005)
    assert at(CRUDE, "qx", 101) == 1


def test_the_crude_table_closes_where_q_would_reach_1():
    ours = table("crude", replace(COUNTS, deaths=np.where(np.arange(102) == 99, 12, COUNTS.deaths)))
    assert (ours.ages[-1], flags(ours)) == (99, {"closed_early"})
    assert "single years" in reason("crude", modern_counts(range(0, 86, 5)))


def test_king_hardy():
    ours = graduated("makeham")
    law = makeham_laws.Makeham(*(parameter(ours, name) for name in makeham_laws.Makeham._fields))
    for name, value, tolerance in [
        ("c", 1.07771365, 5e-6),
        ("G", -0.0017456984, 5e-7),
        ("S", -0.000347807, 5e-7),
        ("K", 5.9602033, 1e-5),
    ]:
        assert getattr(law, name) == pytest.approx(value, abs=tolerance)
    assert 10 ** law.log_survivors(YEARS[31:106]) == pytest.approx(his("gompertz-makeham").lx[31:].to_numpy(), abs=10)
    assert flags(ours) == set()


def test_the_smoother_stays_near_his_freehand_curve_and_the_data():
    ours, observed = graduated("makeham").qx[0], CRUDE.qx[0]
    assert ours[:3] == pytest.approx(observed[:3])
    assert ours[3:31] == pytest.approx(his("gompertz-makeham").qx[3:31].to_numpy(), rel=0.07)
    assert (np.abs(ours - observed)[3:31] < 1.7 * makeham.sampling_error(observed, DEATHS, PEOPLE)[3:31]).all()


def test_the_smoother_does_not_invent_deaths_in_a_small_population():
    deaths = np.random.default_rng(1).poisson(0.4, 33).astype(float)
    qx, _free = makeham.smooth_young_ages(deaths, np.full(33, 3000.0))
    assert 3000 * qx.sum() == pytest.approx(deaths.sum(), rel=1e-3)


def test_makeham_by_likelihood():
    half = graduated("makeham", fit="likelihood", ax="half")
    found = parameter(half, "a"), parameter(half, "b"), np.log(parameter(half, "c"))
    assert found == pytest.approx((0.00094853, 0.00026526, 0.076786), rel=1e-4)
    assert deviance(half.qx[0], 31, 89) == pytest.approx(153.7, abs=0.05)


def test_makeham_by_likelihood_reaches_the_peer():
    ours = table("makeham", peer_males(), fit="likelihood", ages="35..90")
    assert ours.mx[0, 35:91] == pytest.approx(peer("laws_fitted").query("law == 'makeham'").fitted, rel=2e-3)
    assert deviance_terms(ours.fit.observed, ours.fit.expected)[0, 35:91].sum() == pytest.approx(98.076, abs=5e-4)


def test_the_likelihood_stands_in_where_king_hardy_fails():
    counts = modern_counts()
    hump = np.where((YEARS[:111] > 20) & (YEARS[:111] < 36), 0.01, 0)
    ours = table("makeham", replace(counts, deaths=counts.deaths + hump * counts.exposure))
    assert "formula_fallback" in flags(ours)
    assert parameter(ours, "law_from") == 30
    with pytest.raises(CannotCompute, match="does not rise"):
        makeham_laws.king_hardy(np.sqrt(YEARS[:60]), 21)


def test_lazarus():
    ours = graduated("lazarus")
    for name, value, tolerance in [
        ("c1", 1.09466574, 5e-5),
        ("c2", 0.71115295, 0.002),
        ("G1", -0.0005716998, 2e-6),
        ("G2", 0.031265393, 5e-5),
        ("S", -0.0009281666, 2e-6),
        ("K", 5.9693063, 5e-5),
    ]:
        assert parameter(ours, name) == pytest.approx(value, abs=tolerance)
    assert 10 * ours.lx[0, :101] == pytest.approx(his("lazarus").lx.to_numpy(), abs=150)
    assert flags(ours) == {"poor_fit"}


def test_lazarus_recovers_a_known_law_from_a_later_start():
    law = makeham_laws.Lazarus(6, -0.001, -0.0005, 1.09, 0.03, 0.8)
    assert makeham_laws.lazarus_through(law.log_survivors(YEARS[3:54:10]), 3, 10) == pytest.approx(law)


def test_lazarus_recovers_a_known_law_from_uneven_ages():
    law, ages = makeham_laws.Lazarus(6, -0.0002, -0.00005, 1.1, 0.002, 0.1), [0, 1, 5, 30, 60, 85]
    assert makeham_laws.lazarus_through_any(law.log_survivors(YEARS[ages]), ages) == pytest.approx(law, rel=1e-6)


@pytest.mark.parametrize("ages", ["0,1,4,25,60,80", (0, 1, 4, 25, 60, 80)])
def test_lazarus_passes_through_six_ages_of_the_users_choice(ages):
    ours, six = table("lazarus", COUNTS, ages=ages), [0, 1, 4, 25, 60, 80]
    assert ours.lx[0, six] == pytest.approx(table("crude", COUNTS).lx[0, six])
    assert [parameter(ours, f"age_{number}") for number in range(1, 7)] == six
    assert "formula_fallback" not in flags(ours)


def test_lazarus_goes_on_to_uneven_ages_at_low_mortality():
    counts = modern_counts(range(111))
    ours, observed = table("lazarus", counts), table("crude", counts)
    assert "formula_fallback" in flags(ours)
    assert "poor_fit" not in flags(ours)
    assert (parameter(ours, "age_2"), ours.qx[0, 0]) == pytest.approx((1, observed.qx[0, 0]))


@pytest.mark.parametrize("ages", ["0,1,5", "0,5,1,30,60,85", "0,1,5,30,60,x", "0,1,5,30,60,200"])
def test_lazarus_needs_six_rising_ages(ages):
    with pytest.raises(WrongCall, match="6 rising ages"):
        METHODS["lazarus"].settle({"ages": ages})


def test_what_lazarus_refuses():
    assert "no curve of Lazarus" in reason("lazarus", COUNTS, ages="0..50")
    assert "reach from 20" in reason("lazarus", modern_counts(range(20, 111)))
    with pytest.raises(WrongCall, match="multiple of five"):
        METHODS["lazarus"].settle({"ages": "0..62"})


def test_gram_charlier_constants_from_his_split():
    found = gram_from_split(HIS_DEATHS, read_split(SPLIT, "gram-charlier")).parameters
    for name, value, tolerance in [("w_1", 145.90, 0.5), ("mu_1", 4.31850, 0.01), ("n_1", 0.178947, 0.001)]:
        assert found[name] == pytest.approx(value, abs=tolerance)
    # His residuals differ from the exact ones, so that his second curve is not comparable.
    assert (found["w_2"], found["mu_2"], found["n_2"]) == pytest.approx((-57.25, 4.40535, 0.14649), rel=1e-4)


def test_poisson_charlier_constants_from_his_split():
    found = poisson_from_split(HIS_DEATHS, read_split(SPLIT, "poisson-charlier")).parameters
    for number, (lam, tolerance) in enumerate([(6.953443, 1e-5), (4.739, 0.11), (3.49949, 0.05), (0.155875, 2e-4)]):
        assert found[f"lam_{number + 1}"] == pytest.approx(lam, abs=tolerance)
    assert (found["k0_1"], found["k2_1"], found["k3_1"]) == pytest.approx((168843, 2308843, -24599993), rel=1e-4)


@pytest.mark.parametrize(
    ("method", "component", "curve", "ages", "tolerance"),
    [
        (
            "gram-charlier",
            1,
            charlier_series.GramCharlier(146, 4.3185, 0.178947, -1, 62095.3, -2688.4, -657.6),
            "age > 0",
            100,
        ),
        (
            "gram-charlier",
            2,
            charlier_series.GramCharlier(-72, 4.578038, 0.12788, 1, 5943.8, -385.9, -156.5),
            "age > 0",
            10,
        ),
        (
            "poisson-charlier",
            1,
            charlier_series.PoissonCharlier(102, -5, 6.953443, 170729.93, 2300678.24, -23395530.3),
            "age not in (70, 81, 85)",
            12,
        ),
        (
            "poisson-charlier",
            2,
            charlier_series.PoissonCharlier(2, 5, 4.739, 14832.84, 100941.75, -610893.36),
            "age >= 3",
            10,
        ),
    ],
)
def test_his_components_from_his_constants(method, component, curve, ages, tolerance):
    rows = his_component(method, component).query(ages)
    assert curve(rows.age.to_numpy(dtype=float)) == pytest.approx(rows.dx, abs=tolerance)


@pytest.mark.parametrize(("method", "total"), [("gram-charlier", 1007820), ("poisson-charlier", 1017327)])
def test_his_components_add_up_to_his_tables(method, total):
    dx = printed("buenos-aires-components").query("method == @method").groupby("age").dx.sum().to_numpy(dtype=float)
    assert dx.sum() == total
    assert dx * 1e6 / total == pytest.approx(his(method).dx.to_numpy(), abs=1.5)
    assert crude.qx_from_deaths(dx)[:90] == pytest.approx(his(method).qx[:90].to_numpy(), rel=1e-3)


@pytest.mark.parametrize(
    ("method", "first", "last", "tolerance"),
    [
        ("gram-charlier", 0, 9, 0.002),
        ("gram-charlier", 10, 39, 0.1),
        ("gram-charlier", 40, 89, 0.03),
        ("poisson-charlier", 0, 95, 0.05),
    ],
)
def test_q_from_his_split(method, first, last, tolerance):
    ours, theirs = graduated(method, split=True), his(method)
    assert ours.qx[0, first : last + 1] == pytest.approx(theirs.qx.loc[first:last].to_numpy(), rel=tolerance)
    assert at(ours, "ex", 0) == pytest.approx(crude.life_expectancies(theirs.lx.to_numpy())[0], abs=0.1)


def test_the_poisson_table_closes_where_its_series_runs_out():
    ours = graduated("poisson-charlier", split=True)
    assert (ours.ages[-1], flags(ours)) == (98, {"closed_early"})


@pytest.mark.parametrize(
    ("method", "qx", "most"),
    [
        ("gram-charlier", (0.05951, 0.003724, 0.02827), 190),
        ("poisson-charlier", (0.05952, 0.003470, 0.02856), 200),
    ],
)
def test_the_automatic_decompositions(method, qx, most):
    ours = graduated(method)
    assert at(ours, "qx", 0, 20, 60) == pytest.approx(qx, rel=0.01)
    assert deviance(ours.qx[0]) <= most
    assert parameter(ours, "deviance") == pytest.approx(deviance_terms(ours.fit.observed, ours.fit.expected).sum())


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(("method", "number"), [("gram-charlier", 3), ("poisson-charlier", 4)])
def test_the_stored_components_add_up_to_the_deaths(method, number, split):
    ours = graduated(method, split=True) if split else graduated(method)
    parts = [ours.parameters[f"component_{n + 1}"].values for n in range(number)]
    assert np.sum(parts, axis=0) == pytest.approx(ours.dx)


@pytest.mark.parametrize(
    ("method", "figures"),
    [
        ("gompertz-makeham", (195.1, 191.9, 176.5, 163.0, 58.96)),
        ("lazarus", (3165.9, 3555.6, 3063.9, 620.7, 58.16)),
        ("gram-charlier", (250.7, 249.0, 230.6, 175.8, 59.18)),
        ("poisson-charlier", (301.9, 279.7, 219.0, 172.0, 59.11)),
    ],
)
def test_the_fit_of_his_printed_tables(method, figures):
    qx = his(method).qx
    seen, due = expected(qx, 0, 98)
    e0 = crude.life_expectancies(his(method).lx.to_numpy())[0]
    found = deviance(qx), ((seen - due) ** 2 / due).sum(), deviance(qx, 0, 89), deviance(qx, 31, 89)
    assert found == pytest.approx(figures[:4], abs=0.1)
    assert e0 == pytest.approx(figures[4], abs=0.005)


@pytest.mark.parametrize(
    ("method", "split", "figures"),
    [
        ("makeham", False, (173.5, 162.9, 58.85)),
        ("gram-charlier", True, (216.6, 166.5, 59.10)),
        ("poisson-charlier", True, (218.5, 165.2, 59.02)),
    ],
)
def test_the_fit_of_his_methods_in_exact_arithmetic(method, split, figures):
    ours = graduated(method, split=split)
    assert (deviance(ours.qx[0], 0, 89), deviance(ours.qx[0], 31, 89)) == pytest.approx(figures[:2], rel=0.005)
    assert at(ours, "ex", 0) == pytest.approx(figures[2], abs=0.02)


def test_his_measures_from_his_poisson_table():
    lx, qx = his("poisson-charlier").lx.to_numpy(), his("poisson-charlier").qx
    assert crude.life_expectancies(lx)[[0, 20, 70]] == pytest.approx([59.11, 45.97, 9.52], abs=0.006)
    assert crude.median_age(tuple(range(len(lx))), lx) == pytest.approx(65.88, abs=0.005)
    assert crude.ten_year_qx(lx)[measures("10qx").age] == pytest.approx(measures("10qx").value, abs=0.001)
    survivors = seeded("examples/buenos-aires-survivors").query("period == 1936")
    assert lx[survivors.age] / 1000 == pytest.approx(survivors.lx, abs=1)
    references = seeded("standards/salvia-references")
    ratios = qx[references.age].to_numpy() / references.qx.to_numpy()
    assert ratios == pytest.approx(printed("buenos-aires-q-ratios").ratio, abs=0.001)


@pytest.mark.parametrize(
    "ages", [(0, 1, *range(5, 86, 5)), tuple(range(0, 91, 5)), tuple(range(20, 111)), tuple(range(65, 101))]
)
@pytest.mark.parametrize("method", ["makeham", "gram-charlier"])
def test_other_grids(method, ages):
    ours, truth = table(method, modern_counts(ages)), table("direct", modern_counts())
    assert at(ours, "ex", ages[0]) == pytest.approx(at(truth, "ex", ages[0]), abs=0.3)
    assert ours.fit.ages == ages
    assert (1 in ours.ages) == (1 in ages)


def test_a_population_that_cannot_be_graduated():
    assert "above age 65" in reason("makeham", modern_counts(range(50)))
    assert "13 constants" in reason("gram-charlier", modern_counts(range(0, 91, 10)))
    assert "single years from birth" in reason("gram-charlier", modern_counts(range(0, 91, 5)), split=SPLIT)
    assert observe(modern_counts(range(0, 91, 5))).yearly.ages == tuple(range(91))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"component": 3, "age": 0, "dx": 1}, "takes the components 1, 2"),
        ({"component": 1, "age": 17, "dx": 1}, "groups of width 5"),
        ({"component": 1, "age": 60, "dx": -1}, "per million"),
        ({"component": 1, "age": 15, "dx": 1}, "repeats age 15"),
        ({"component": 1, "age": 60}, "column dx"),
    ],
)
def test_a_bad_split_names_its_row(row, message):
    with pytest.raises(WrongCall, match=f"Row 21 of --split.*{message}"):
        METHODS["gram-charlier"].settle({"split": [*SPLIT, row]})
