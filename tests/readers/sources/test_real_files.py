"""Publishers' own files, against the totals and life expectancies that the publishers give."""

import pytest

from lifedb.readers.standard_files import read_standards
from lifedb.values.errors import BadInput
from tests.readers.helpers import options, read_paths
from tests.support import real_file

REGISTERED = {"column": {"period": "Año de registro"}, "sum": ["Año de ocurrencia"]}
TOTALS = [
    ("hmd/LUX/LUX.Deaths_1x1.txt", {}, "Luxembourg", "2019", 4283.00),
    ("hmd/USA/USA.Deaths_1x1.txt", {}, "The United States of America", "2019", 2854837.89),
    ("hmd/CHL/CHL.Deaths_1x1.txt", {}, "Chile", "2019", 109657.96),
    ("wpp/wpp2024_pop_single_age.csv", {}, "Japan", "2019", 126699424),
    ("eurostat/demo_pjangroup_sdmx.csv", {}, "Luxembourg", "2019", 613894),
    ("argentina/defweb19.csv", {}, "Argentina", "2019", 341728),
    ("argentina/defweb22_0.csv", {}, "Argentina", "2022", 397115),
    ("argentina/c2_proyecciones_prov_2010_2040.xls", {"sheet": ["2"]}, "Argentina", "2010", 40788453),
    ("mexico/defunciones_san_luis.xlsx", {"sum": ["Año de registro"]}, "San Luis Potosí", "2019", 16713),
    ("mexico/defunciones_san_luis.xlsx", REGISTERED, "San Luis Potosí", "2020", 24427),
    ("mexico/poblacion_san_luis_2020.xlsx", {}, "San Luis Potosí", "2020", 2822255),
    ("spain/defunciones_edad_2019.csv", {}, "Spain", "2019", 418703),
    ("brazil/tabnet_obitos_2010.csv", {"sex": "both"}, None, "2010", 85994),
    ("brazil/tabnet_populacao_2010.csv", {"place": "A state", "period": "2010"}, None, "2010", 6248436),
    ("uruguay/def_uy.xlsx", {"place": "Uruguay"}, None, "2019", 34807),
]
E0 = [
    ("hmd/regional/Ontario.bltper_1x1.txt", {}, ("Canada-Ontario", "both", "2009"), 81.47),
    ("hmd/pooled/fltper_5x1.txt", {}, ("AUS", "female", "2015"), 84.62),
    ("wpp/wpp2024_lt_abridged.csv", {}, ("Japan", "female", "2019"), 87.4293),
    ("wpp/wpp2024_lt_complete.csv", {}, ("Japan", "both", "2019"), 84.4177),
    ("argentina/who_gho_life_table.csv", {"place": "Argentina"}, ("Argentina", "female", "2019"), 79.50),
    ("spain/tablas_mortalidad_1991-2020.csv", {"place": "Spain"}, ("Spain", "male", "2019"), 80.855012),
    ("ons/nationallifetables3yruk.xlsx", {}, ("United Kingdom", "female", "2018-2020"), 82.86),
    ("ons/nationallifetables3yruk.xlsx", {"sheet": ["2012-2014"]}, ("United Kingdom", "female", "2012-2014"), 82.8),
    ("hld/Mexico1983-1985.csv", {}, ("MEX", "male", "1983-1985"), 66.02),
]
REFUSED = {
    "hmd/LUX/LUX.E0per.txt": "life expectancy at birth alone",
    "wpp/reshaped_Pi250.csv": "no column has ages",
    "eurostat/demo_mlexpec.tsv": "life expectancy alone",
    "argentina/descdef1.xlsx": "code book",
    "mexico/6_Esperanza_Vida_Nacer_1950_2070.xlsx": "no column has ages",
    "cdc_wonder/us_5yr_race_2018-2020.txt": "split by 'Hispanic Origin'",
}


@pytest.mark.parametrize(("name", "given", "place", "period", "total"), TOTALS, ids=[row[0] for row in TOTALS])
def test_control_totals(name, given, place, period, total):
    result = read_paths(real_file(name), **given)
    counts = {key: row for key, row in result.items() if key[0] != "causes"}
    rows = [row for key, row in counts.items() if key[2:] == ("both", period) and place in (None, key[1])]
    assert sum(row.total for row in rows) == pytest.approx(total, abs=0.005)
    assert not result.warned("add up to")


@pytest.mark.parametrize(("name", "given", "key", "e0"), E0, ids=[row[0] for row in E0])
def test_published_life_expectancy(name, given, key, e0):
    assert read_paths(real_file(name), **given)["given", *key].values["ex"][0] == pytest.approx(e0, abs=0.005)


@pytest.mark.parametrize("name", REFUSED)
def test_refused_for_the_true_reason(name):
    with pytest.raises(BadInput, match=REFUSED[name]):
        read_paths(real_file(name))


def test_cdc_totals_are_not_counted_twice():
    result = read_paths(real_file("cdc_wonder/us_race_with_totals.txt"), sum=["Race"])
    assert sum(row.total for key, row in result.items() if key[0] == "deaths") == 51690558


def test_eurostat_workbook():
    row = read_paths(real_file("eurostat/demo_pjan.xlsx"))["dated_population", "Belgium", "female", "2012"]
    assert (row.counts[0], row.counts[100], row.year_fraction) == (62808, 1576, 0)


def test_soa_tables():
    assert read_paths(real_file("soa/t20001.xml"))["given", "Argentina", "male", "1990-1992"].values["qx"][0] == 0.02733
    assert read_paths(real_file("soa/t1002.xml")).only("given").ages == tuple(range(25, 121))


def test_model_life_tables():
    models = read_standards(real_file("model_life_tables"), options(), None)
    (west,) = (m for m in models if (m.name, m.sex, m.level) == ("cd-west", "female", 60))
    assert (len(models), west.values["qx"][0], west.values["ax"][0]) == (9 * 2 * 81, 0.07138, 0.264)
