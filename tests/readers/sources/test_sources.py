"""Small invented files in each publisher's layout."""

import pytest

from lifedb.values.errors import BadInput
from lifedb.values.keys import Place
from tests.readers.helpers import read, read_paths, refusal, workbook

STAMP = "\tLast modified: 09 Aug 2023;  Methods Protocol: v6 (2017)\n\n"


class TestHmd:
    COUNTS = "  Year    Age   Female    Male   Total\n  {0}   0   1.50   2.00   3.50\n  {0}   1+   .   4.00   .\n"

    def test_the_place_is_the_title_and_its_code_the_files_name(self, tmp_path):
        text = "France, Civilian Population, Deaths (period 1x1), " + STAMP + self.COUNTS.format(1914)
        row = read(tmp_path, text, "FRACNP.Deaths_1x1.txt")["deaths", "France, Civilian Population", "female", "1914"]
        assert (row.place.code, row.counts) == ("FRACNP", {0: 1.5, 1: None})

    def test_a_change_of_territory(self, tmp_path):
        rows = self.COUNTS.format("1925-") + self.COUNTS.format("1925+").split("\n", 1)[1]
        result = read(tmp_path, "Utopia, Population size (abridged)" + STAMP + rows)
        assert {(key[0], key[3]) for key in result} == {("year_end_population", "1924"), ("dated_population", "1925")}
        assert result["dated_population", "Utopia", "male", "1925"].year_fraction == 0

    def test_rates_are_no_life_table(self, tmp_path):
        result = read(tmp_path, "Utopia, Death rates (period 1x1), " + STAMP + self.COUNTS.format(2000))
        assert result["rates", "Utopia", "male", "2000"].values == {"mx": [2, 4]}

    def test_lexis_triangles_are_summed(self, tmp_path):
        rows = "Year Age Cohort Female Male Total\n2000 0 2000 1 1 2\n2000 0 1999 2 2 4\n2000 1+ . 5 5 10\n"
        result = read(tmp_path, "Utopia, Deaths (Lexis triangle), " + STAMP + rows)
        assert result["deaths", "Utopia", "both", "2000"].counts == {0: 6, 1: 10}

    def test_pooled_life_tables(self, tmp_path):
        rows = "PopName Year Age mx qx ax lx dx Lx Tx ex\nGBR_SCO 2015 0 0.1 0.09 0.1 100 9 92 5000 50\n"
        row = read(tmp_path, "Life tables (period 5x1), Males " + STAMP + rows)["given", "GBR_SCO", "male", "2015"]
        assert row.place == Place("GBR_SCO", "GBR_SCO", "GBR", "subnational")
        assert row.values == {"mx": [0.1], "qx": [0.09], "ax": [0.1], "lx": [100], "ex": [50]}

    def test_cohorts_are_refused(self, tmp_path):
        assert "cohorts" in refusal(tmp_path, "Utopia, Death rates (cohort 1x1), " + STAMP + self.COUNTS.format(1900))


class TestWho:
    HEADER = "Country,Admin1,SubDiv,Year,List,Cause,Sex,Frmat,IM_Frmat," + ",".join(f"Deaths{n}" for n in range(1, 27))

    @staticmethod
    def row(keys, each):
        """Format 08: 0, 1-4, 5-14, ..., 65+, and one death of unknown age."""
        filled = {1: 9 * each + 1, 26: 1} | dict.fromkeys((2, 3, 7, 9, 11, 13, 15, 17, 19), each)
        return f"{keys},08,08," + ",".join(str(filled.get(n, "")) for n in range(1, 27))

    def deaths(self, *rows):
        return "\r\n".join([self.HEADER, *(self.row(*row) for row in rows)])

    def test_all_causes_with_unknown_sex_and_named_countries(self, tmp_path):
        (tmp_path / "country_codes").write_text("country,name\r\n1010,Algeria\r\n")
        rows = [(f"1010,,,2000,101,{cause},{sex}", sex) for sex in (1, 2, 9) for cause in (1000, 1001, 1002)]
        (tmp_path / "deaths").write_text(self.deaths(*rows))
        both = read_paths(tmp_path / "deaths", tmp_path / "country_codes")["deaths", "Algeria", "both", "2000"]
        assert both.counts == dict.fromkeys((0, 1, 5, 15, 25, 35, 45, 55, 65), 12)
        assert (both.unknown_age, both.place.code) == (3, "DZA")

    def test_detailed_causes_are_summed_and_overlapping_ones_are_not(self, tmp_path):
        result = read(tmp_path, self.deaths(("1020,901,,2000,104,A090,2", 1), ("1020,901,,2000,104,B200,2", 2)))
        assert (result.only("deaths").total, result.only("deaths").place.level) == (29, "subnational")
        assert result.warned("country_codes")
        assert "overlap" in refusal(tmp_path, self.deaths(("1020,,,2000,101,1001,2", 1)))

    def test_population(self, tmp_path):
        header = "Country,Admin1,SubDiv,Year,Sex,Frmat," + ",".join(f"Pop{n}" for n in range(1, 27)) + ",Lb"
        row = read(tmp_path, f"{header}\n1010,,,2000,1,01,220,{'10,' * 22},,,7\n").only("population")
        assert (row.ages[:6], row.ages[-1], row.total) == ((0, 1, 2, 3, 4, 5), 85, 220)


class TestEurostat:
    def test_bulk_tsv_with_flags_and_an_open_group_that_moves(self, tmp_path):
        cells = {"TOTAL": "6 \t10 p", "UNK": "0 \t0 ", "Y1": "2.0 e\t2 ", "Y2": ": \t3 ", "Y_LT1": "1 \t1 "}
        cells["Y_OPEN"] = "3 \t4 bp"
        text = "freq,unit,sex,age,geo\\TIME_PERIOD\t2018 \t2019 \n" + "".join(
            f"A,NR,F,{age},{geo}\t{values}\n" for age, values in cells.items() for geo in ("EL", "EU27_2020", "FR1")
        )
        result = read(tmp_path, text, "estat_demo_magec.tsv")
        assert result["deaths", "GRC", "female", "2018"].counts == {0: 1, 1: 2, 2: 3}
        assert result["deaths", "GRC", "female", "2019"].counts == {0: 1, 1: 2, 2: 3, 3: 4}
        assert {row.place.level for row in result.values()} == {"country", "aggregate", "subnational"}
        assert not result.warnings
        assert "--kind" in refusal(tmp_path, text)

    def test_life_tables_by_indicator(self, tmp_path):
        cells = {"PROBDEATH": (0.003, 1), "PYLIVED": (99800, 8000000), "SURVIVORS": (100000, 99700), "LIFEXP": (81, 80)}
        text = "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2019 \n" + "".join(
            f"A,{name},M,Y_LT1,LU\t{first} \nA,{name},M,Y_GE1,LU\t{last} e\n" for name, (first, last) in cells.items()
        )
        assert read(tmp_path, text).only("given").values == {"qx": [0.003, 1], "lx": [100000, 99700], "ex": [81, 80]}

    def test_a_workbook_of_the_data_browser(self, tmp_path):
        rows = [
            ["Data extracted on 05/01/2024 10:00:00 from [ESTAT]"],
            ["Dataset:", "Deaths by age and sex [demo_magec__custom_1]"],
            [],
            ["Sex", None, "Males"],
            ["Geopolitical entity (reporting)", None, "Luxembourg"],
            [],
            ["TIME", "2018", None, "2019", None],
            ["AGE (Labels)"],
            ["Less than 1 year", 1, None, 3, "p"],
            ["Open-ended age class", 2, None, 4, "p"],
        ]
        assert read(tmp_path, workbook({"Sheet 1": rows}))["deaths", "Luxembourg", "male", "2019"].counts == {
            0: 3,
            1: 4,
        }

    def test_sdmx_with_overlapping_open_groups(self, tmp_path):
        counts = {"Y_LT5": 1, "Y5-74": 2, "Y75-79": 3, "Y80-84": 4, "Y_GE75": 12, "Y_GE80": 9, "Y_GE85": ""}
        text = "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(
            f"ESTAT:DEMO_PJANGROUP(1.0),01/02/24,A,NR,T:Total,{age}:label,UK:United Kingdom,2019,{n},b\n"
            for age, n in counts.items()
        )
        row = read(tmp_path, text).only("dated_population")
        assert (row.counts, row.place.code, row.year_fraction) == ({0: 1, 5: 2, 75: 3, 80: 9}, "GBR", 0)


class TestCdcWonder:
    def export(self, rows, *query):
        header = '"Notes"\t"Five-Year Age Groups"\t"Five-Year Age Groups Code"\tDeaths\tPopulation\tCrude Rate'
        footer = ["---", "Dataset: Underlying Cause of Death, 1999-2020", "Query Parameters:", *query, "---", "Help: x"]
        return "\n".join([header, *rows, *(f'"{line}"' for line in footer)])

    ROWS = (
        '\t"< 1 year"\t"1"\t20\t900\t1.0',
        '\t"1-84 years"\t"1-84"\tSuppressed\t800\tSuppressed',
        '\t"85+ years"\t"85+"\t30\tNot Applicable\tNot Applicable',
        '\t"Not Stated"\t"NS"\t11\tNot Applicable\tNot Applicable',
        '"Total"\t\t\t66\t1700\t1.0',
    )

    def test_the_footer_supplies_place_sex_and_period(self, tmp_path):
        result = read(
            tmp_path, self.export(self.ROWS, "Gender: Male", "States: Ohio (39)", "Year/Month: 2018;", "2019")
        )
        deaths = result["deaths", "Ohio", "male", "2018-2019"]
        assert (deaths.counts, deaths.unknown_age) == ({0: 20, 1: None, 85: 30}, 11)
        assert result.only("exposure").counts == {0: 900, 1: 800, 85: None}
        assert result.warned("1 counts are suppressed")

    def test_a_subgroup_gets_a_warning(self, tmp_path):
        result = read(tmp_path, self.export(self.ROWS, "Race: White", "Year/Month: 2019"))
        assert result["deaths", "United States", "both", "2019"].place.code == "USA"
        assert result.warned("limited by 'race'")


def test_wpp_counts_are_in_thousands(tmp_path):
    header = "LocID,ISO3_code,Location,Variant,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
    rows = "900,,World,Medium,2019,0,0,1,1.001,2.002,3.004\n392,JPN,Japan,Medium,2019,0+,0,-1,10.527,50.500,61.027\n"
    result = read(tmp_path, header + rows)
    assert result["population", "Japan", "male", "2019"].counts == {0: 10527}
    assert {row.place[1:] for row in result.values()} == {(None, None, "aggregate"), ("JPN", "JPN", "country")}


def test_deis_and_indec_meet(tmp_path):
    deis = (
        "PROVRES;SEXO;CAUSA;MAT;GRUPEDAD;CUENTA\n6;1;A09;NULL;01_Menor de 1 año;1\n6;2;O72;M;02_1 y más;2\n"
        "6;2;O72;T;02_1 y más;4\n99;9;R99;NULL;02_1 y más;8\n14;1;I21;NULL;99_Sin especificar;16\n"
    )
    result = read(tmp_path, deis, "defweb21.csv")
    assert result["deaths", "Argentina", "both", "2021"].total == 31
    province = result["deaths", "Buenos Aires", "female", "2021"]
    assert province.counts == {0: 0, 1: 6}
    assert read(tmp_path, deis, period="2020", where={"place": ["Argentina"]}).keys() == {
        (kind, "Argentina", sex, "2020") for sex in ("female", "male", "both") for kind in ("deaths", "causes")
    }
    rows = [["Población"], ["Edad", 2021], [None, "Varones", "Mujeres"], ["0-4", 5, 6], ["5 y más", 7, 8], ["INDEC"]]
    indec = read(tmp_path, workbook({"06-BUENOS AIRES": rows}))
    assert indec["population", "Buenos Aires", "female", "2021"].place == province.place


def test_inegi_names_its_keys_above_the_header(tmp_path):
    rows = [
        ["Defunciones registradas"],
        ["Ent y mun de residencia : Colima"],
        ["Consulta de: Defunciones registradas   Por: Edad, Año de registro y Año de ocurrencia   Según: Sexo"],
        [None, None, None, "Total", "Hombre", "Mujer"],
        ["Menores de 1 año", "2019", "2019", 3, 1, 2],
        ["Menores de 1 año", "2020", "2019", 4, 4, None],
        ["Menores de 1 año", "2020", "Total", 4, 4, None],
        ["1 año y más", "2019", "2019", "1,500", "1,500", None],
    ]
    assert "'Año de registro'" in refusal(tmp_path, workbook({"hoja": rows}))
    result = read(tmp_path, workbook({"hoja": rows}), sum=["año de registro"])
    assert result["deaths", "Colima", "male", "2019"].counts == {0: 5, 1: 1500}
    assert result["deaths", "Colima", "female", "2019"].counts == {0: 2, 1: 0}


def test_ine_rates_are_per_1000(tmp_path):
    text = "Funciones;Sexo;Edad;Periodo;Total\nTasa de mortalidad;Mujeres;0;2019;2,5\n"
    text += "Esperanza de vida;Mujeres;0;2019;86,25\n"
    assert read(tmp_path, text, place="Spain").only("given").values == {"mx": [0.0025], "ex": [86.25]}


def test_tabnet_writes_a_dash_for_zero(tmp_path):
    text = "Óbitos por Faixa Etária\nPeríodo:2010\n"
    text += '"Município";"Menor 1 ano";"1 a 4 anos";"5 anos e mais"\n"150010 Abc";-;2;3\n'
    assert read(tmp_path, text.encode("latin-1"), sex="both").only("deaths").counts == {0: 0, 1: 2, 5: 3}


def test_redatam_leaves_out_ages_without_deaths(tmp_path):
    rows = [["CEPAL/CELADE Redatam+SP"], ["Defunciones"], [None, "Sexo", "Edad en años", "Año"]]
    for sex in ("Masculino", "Femenino", "Indeterminado", "No Indicado"):
        rows += [
            [None, sex, None, 2019, "Total"],
            [None, None, 0, 1, 1],
            [None, None, 2, "-", "-"],
            [None, None, 3, 2, 2],
        ]
    result = read(tmp_path, workbook({"Output": rows}), place="Utopia")
    assert result["deaths", "Utopia", "both", "2019"].counts == {0: 4, 1: 0, 2: 0, 3: 8, 4: 0}


def test_ons_has_the_sexes_side_by_side(tmp_path):
    rows = [
        ["National Life Tables, Wales, period expectation of life, based on data for the years 2018-2020"],
        ["Males", None, None, None, "Females"],
        ["age", "qx", "ex", None, "age", "qx", "ex"],
        [0, 0.004, 78, None, 0, 0.003, 82],
    ]
    row = read(tmp_path, workbook({"2018-2020": rows}))["given", "Wales", "female", "2018-2020"]
    assert (row.values, row.place.country) == ({"qx": [0.003], "ex": [82]}, "GBR")


def test_hld_prefers_the_complete_table_and_keeps_regions_apart(tmp_path):
    header = (
        "Country,Region,Residence,Ethnicity,SocDem,Version,Ref-ID,Year1,Year2,TypeLT,Sex,Age,AgeInt,q(x),e(x)Orig\n"
    )
    rows = [
        f"MEX,{r},0,0,0,1,1.1,1983,1985,{kind},2,{age},1,0.1,9\n"
        for r, kind, age in ((0, 1, 0), (0, 1, 1), (0, 2, 0), (7, 4, 0))
    ]
    result = read(tmp_path, header + "".join(rows))
    assert {key[1:]: row.ages for key, row in result.items()} == {
        ("MEX", "female", "1983-1985"): (0, 1),
        ("MEX region 7", "female", "1983-1985"): (0,),
    }


class TestXtbml:
    XML = (
        "<XTbML><ContentClassification><ContentType>{}</ContentType><TableName>Utopia 1990-92, Females</TableName>"
        "</ContentClassification><Table><MetaData><Nation>Utopia</Nation><AxisDef><AxisName>Age</AxisName></AxisDef>"
        '</MetaData><Values><Axis><Y t="0">0.02</Y><Y t="1">0.002</Y></Axis></Values></Table></XTbML>'
    )

    def test_a_table(self, tmp_path):
        result = read(tmp_path, self.XML.format("Population Mortality"))
        assert result["given", "Utopia", "female", "1990-1992"].values == {"qx": [0.02, 0.002]}

    def test_other_rates_are_refused(self, tmp_path):
        assert "not of death" in refusal(tmp_path, self.XML.format("Termination Voluntary"))

    def test_entities_are_not_expanded(self, tmp_path):
        with pytest.raises(BadInput, match="entities"):
            read(tmp_path, '<!DOCTYPE x [<!ENTITY a "Mortality">]>' + self.XML.format("&a;"))


def test_ine_counts_with_other_marks_than_its_own_are_in_doubt(tmp_path):
    text = "Provincias;Sexo;Edad;Periodo;Total\nTotal;Total;0 años;2019;4.061\n"
    assert read(tmp_path, text, kind="deaths")["deaths", "Spain", "both", "2019"].total == 4061
    assert "--decimal" in refusal(tmp_path, text.replace(".", ","), kind="deaths")
