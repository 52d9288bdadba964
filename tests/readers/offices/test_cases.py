"""Downloads of statistical offices, and small files in their layouts: each by its options, and by its saved layout."""

import pytest

from tests.readers.offices.helpers import CASES, PLACE, load, saved_layout, totals
from tests.support import real_file

FEMALE = {"sex": "female"}


def sexes(kind, period, place="Utopia", **amounts):
    return {(kind, place, sex, period): amount for sex, amount in amounts.items()}


def years(kind, amounts, place="Utopia", sex="female"):
    return {(kind, place, sex, str(period)): amount for period, amount in amounts.items()}


COUNTS_OF_2018 = years("deaths", {2018: 5034}) | years("population", {2018: 569981})
INVENTED = {
    "wpp_deaths.csv": ({}, years("deaths", {"2005-2009": 5002000, "2010-2014": 5002000})),
    "wpp_population.csv": ({}, years("population", dict.fromkeys(range(2005, 2016), 80905000))),
    "demo_pjan_1_Data.csv": ({"kind": "population"}, years("dated_population", {2015: 809040, 2016: 889943})),
    "insee_t68_sheet_year.xlsx": (PLACE, sexes("given", "2016-2018", male=75.8, female=80.9, both=78.0)),
    "popestimate.csv": (PLACE, years("population", {2010: 3798, 2011: 3987})),
    "D_and_N.csv": (FEMALE, COUNTS_OF_2018),
    "nNx_nDx_worksheet.xlsx": ({}, COUNTS_OF_2018),
    "sidra.xlsx": (
        {},
        sexes("population", "2022", "Vila Nuvem (XX)", male=4248, female=4425)
        | sexes("population", "2022", "Vila Vento (XX)", male=4146, female=3567),
    ),
    "statcan_sheets.xlsx": (
        {"column": {"place": "sheet"}},
        sexes("given", "2016-2018", "U.T.", male=72.3, female=75.6),
    ),
    "sparse_single_ages.csv": ({}, years("deaths", {2019: 62}, "Villa Nube")),
    "undata_area_urban_rural.csv": (
        {"kind": "census"},
        years("dated_population", {2010: 3000}) | years("dated_population", {2010: 3000}, "Arcadia"),
    ),
    "abs_units_row.csv": (PLACE, sexes("given", "2021-2023", male=75.80, female=80.90)),
    "blank_rows_in_header.csv": (PLACE, sexes("given", "1997-1999", male=75.80, female=80.90)),
    "statcan_footnotes.csv": ({}, years("population", {2021: 530354, 2022: 583391}, sex="both")),
    "swiss_two_dates.csv": (
        PLACE | {"sex": "both"},
        sexes("dated_population", "2020", both=780317) | sexes("year_end_population", "2020", both=858344),
    ),
    "age_label_first_year.csv": (PLACE, sexes("deaths", "2019", male=10001, female=9997)),
    "age_label_ar.csv": (PLACE, years("population", {2019: 809045, 2020: 889945})),
    "rosstat_russian.csv": (PLACE, sexes("deaths", "2022", male=10002, female=10001)),
    "pop_sex_suffix.csv": (PLACE | {"kind": "population"}, sexes("population", "2020", male=570021, female=627026)),
    "suffixed_twin_tables.csv": (
        PLACE | {"period": 2019, "column": {"sex": "section"}, "label": ["sex:1=male", "sex:2=female"]},
        sexes("given", "2019", male=72.29, female=75.63),
    ),
    "title_names_two_measures.csv": (PLACE, years("deaths", {2016: 9997, 2017: 9997})),
}
WITH_A_DOUBT = ("wpp_deaths", "popestimate", "sparse_single_ages", "undata_area_urban_rural", "pop_sex_suffix")
REAL = {
    "Sterbetafel2020-2022.csv": ({}, sexes("given", "2020-2022", "Deutschland", male=78.33, female=83.18)),
    "3302055001DO001_20212023.xlsx": ({}, sexes("given", "2021-2023", "Australia", male=81.07, female=85.11)),
    "fe_t68.xlsx": (
        PLACE | {"sheet": ["1999", "2018"]},
        sexes("given", "2016-2018", male=79.39, female=85.34, both=82.29),
    ),
    "2016-2018_Tbl-eng.xlsx": ({}, sexes("given", "2016-2018", "Canada", male=79.9, female=84.1, both=82.0)),
    "1710000501-eng.csv": ({}, years("population", {2021: 38239864, 2025: 41651653}, "Canada", "both")),
    "nc-est2019-agesex-res.csv": (PLACE, years("population", {2010: 157246908, 2019: 166582199})),
    "9514_2022.xlsx": ({}, sexes("population", "2022", "Água Branca (PB)", male=4621, female=4714)),
    "istat_pop_2021.xls": ({}, sexes("dated_population", "2021", "Italia", both=59236213)),
    "px-x-0102020000_104_AGE.xlsx": (
        {},
        sexes("dated_population", "2020", "Switzerland", both=8606033)
        | sexes("year_end_population", "2020", "Switzerland", both=8670300),
    ),
}
# The sum of all a file's counts of one sex.
REAL_SUMS = [
    ("BE0101D9_20210304-130831.csv", {}, "male", 2473113),
    ("UNdata_Export_20180121_001507260.csv", {"kind": "census"}, "male", 1904425480),
    ("Deaths_lexis.txt", {}, "female", 653410.66),
]


def check(path, folder, hints, expected):
    result = load(path, **hints)
    assert {key: totals(result).get(key) for key in expected} == pytest.approx(expected, abs=0.005)
    assert load(path, layout=saved_layout(path, folder, **hints)) == result
    return result


@pytest.mark.parametrize("name", INVENTED)
def test_invented_files(name, tmp_path):
    result = check(CASES / name, tmp_path, *INVENTED[name])
    assert bool(result.warnings) == name.startswith(WITH_A_DOUBT)


@pytest.mark.parametrize("name", REAL)
def test_real_files(name, tmp_path):
    result = check(real_file(f"offices/{name}"), tmp_path, *REAL[name])
    assert [warning for warning in result.warnings if "'Summary tables'" not in warning] == []


@pytest.mark.parametrize(("name", "hints", "sex", "expected"), REAL_SUMS)
def test_sums_of_real_files(name, hints, sex, expected):
    found = totals(load(real_file(f"offices/{name}"), **hints))
    assert sum(total for key, total in found.items() if key[2] == sex) == pytest.approx(expected, abs=0.005)


def test_each_state_of_a_workbook_is_named_by_its_title():
    places = {key[1] for key in load(real_file("offices/3302055001DO001_20212023.xlsx"))}
    assert len(places) == 9
    assert {"New South Wales", "Australian Capital Territory"} < places


def test_flag_columns_and_the_tables_own_deaths_are_passed_over():
    result = load(CASES / "genesis_flag_columns.csv", **PLACE)
    first = {key[2:]: (row.values["qx"][0], row.values["lx"][1]) for key, row in result.items()}
    assert first == {("male", "2020-2022"): (0.00422, 99578), ("female", "2020-2022"): (0.00421, 99579)}
    assert not result.warnings


def test_the_unit_of_qx_is_told_by_the_survivors():
    result = load(CASES / "blank_rows_in_header.csv", **PLACE)
    assert result["given", "Utopia", "male", "1997-1999"].values["qx"][0] == 0.00422


def test_an_open_group_stands_in_for_finer_ones_that_are_empty():
    result = load(CASES / "wpp_population.csv")
    assert [result["population", "Utopia", "female", year].ages[-1] for year in ("2009", "2010")] == [80, 100]


def test_omitted_zeros_are_single_years():
    row = load(CASES / "sparse_single_ages.csv").only("deaths")
    assert row.ages == tuple(range(96))
    assert [row.counts[age] for age in (0, 1, 16, 17, 95)] == [4, 0, 0, 1, 0]


def test_unknown_ages_are_kept_apart():
    assert {row.unknown_age for row in load(CASES / "rosstat_russian.csv", **PLACE).values()} == {3}
    assert {row.unknown_age for row in load(CASES / "pop_sex_suffix.csv", kind="population", **PLACE).values()} == {
        40,
        45,
    }


def test_rates_per_million_under_prefixed_ages(tmp_path):
    path = CASES / "rusfmd_prefixed_ages.txt"
    hints = {"kind": "mx per 1000000", "column": {"place": "Group"}}
    result = load(path, **hints)
    assert {key[1:3] for key in result} == {(group, sex) for group in "TU" for sex in ("female", "male", "both")}
    row = result["given", "T", "male", "2015"]
    assert (row.ages[:3], row.values["mx"][0], row.values["mx"][-1]) == ((0, 1, 5), 0.004232, 0.19357)
    assert load(path, layout=saved_layout(path, tmp_path, **hints)) == result


def test_a_population_by_year_of_birth_is_warned_of():
    result = load(CASES / "pxweb_mean_population_by_birth_year.csv")
    assert result.warned("year of birth")
    assert result.warned("Age 0 holds about half")
    assert not load(CASES / "pxweb_deaths.csv").warnings


def test_the_uns_five_year_periods_give_its_life_expectancy(db):
    report = db.load(CASES / "wpp_deaths.csv", CASES / "wpp_population.csv")
    assert report.contents[0] == (
        "wpp_deaths.csv, deaths: Utopia; 2005-2009, 2010-2014; ages 0-4, 5-9, ..., 95+; total 10,004,000 female"
    )
    db.compute(place="Utopia", period="2010-2014")
    assert db.rows("SELECT round(e0::numeric, 1)::float FROM summaries") == [(80.9,)]
