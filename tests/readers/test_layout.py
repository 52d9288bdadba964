"""One set of counts, laid out in the ways that offices and people lay them out."""

import datetime

import pytest

from tests.readers.helpers import ONE, read, refusal, workbook

EXPECTED = {
    ("female", "2018"): {0: 11, 1: 12, 5: 13},
    ("male", "2018"): {0: 21, 1: 22, 5: 23},
    ("female", "2019"): {0: 31, 1: 32, 5: 33},
    ("male", "2019"): {0: 41, 1: 42, 5: 43},
}
LAYOUTS = {
    "sexes across": """Jahr;Alter;Sterbefälle weiblich;Sterbefälle männlich
        2018;0;11;21|2018;1-4;12;22|2018;5+;13;23|2019;0;31;41|2019;1-4;32;42|2019;5+;33;43""",
    "years across": """Décès par âge|Sexe;Âge;2018;2019
        F;0;11;31|F;1;12;32|F;5;13;33|H;0;21;41|H;1;22;42|H;5;23;43""",
    "ages across": """Óbitos|Ano;Sexo;<1;1 a 4;5 e mais;Total
        2018;Feminino;11;12;13;36|2018;Masculino;21;22;23;66|2019;Feminino;31;32;33;96|2019;Masculino;41;42;43;126""",
    "bare ages across": "Deaths|year,sex,0,1,5|2018,f,11,12,13|2018,m,21,22,23|2019,f,31,32,33|2019,m,41,42,43",
    "prefixed ages": """year,sex,deaths_0,deaths_1_4,deaths_5plus
        2018,f,11,12,13|2018,m,21,22,23|2019,f,31,32,33|2019,m,41,42,43""",
    "two header rows": """Defunciones||Edad,2018,,2019,|,Mujeres,Hombres,Mujeres,Hombres
        0,11,21,31,41|1-4,12,22,32,42|5 y más,13,23,33,43||Fuente: registro civil""",
    "three header rows": """,Deaths,,,|,Female,,Male,|Age,2018,2019,2018,2019
        0,11,31,21,41|1-4,12,32,22,42|5+,13,33,23,43""",
    "one word for all": """age,female_deaths_2018,DeathsMale2018,Deaths 2019 (female),male deaths 2019
        0,11,21,31,41|1,12,22,32,42|5,13,23,33,43""",
    "keys once per block": """year,sex,age,deaths
        2018,female,0,11|,,1,12|,,5,13|,male,0,21|,,1,22|,,5,23|2019,female,0,31|,,1,32|,,5,33|,male,0,41|,,1,42|,,5,43""",
    "keys on rows of their own": """sex,age,deaths 2018,deaths 2019
        female,,,|,0,11,31|,1,12,32|,5,13,33|male,,,|,0,21,41|,1,22,42|,5,23,43""",
    "titles within": "Deaths|Age,2018,2019|Females|0,11,31|1,12,32|5,13,33||Males|0,21,41|1,22,42|5,23,43",
    "stacked": """Deaths in 2018|Age,Women,Men|0,11,21|1,12,22|5,13,23||
        Deaths in 2019|Age,Men,Women|0,41,31|1,42,32|5,43,33""",
    "side by side": """Deaths|Females,,,,Males,,|Age,2018,2019,,Age,2018,2019
        0,11,31,,0,21,41|1,12,32,,1,22,42|5,13,33,,5,23,43""",
    "unnamed keys": """Deaths|,,2018,2019
        Women,<1,11,31|Women,1-4,12,32|Women,5+,13,33|Men,<1,21,41|Men,1-4,22,42|Men,5+,23,43""",
    "numbered columns": """Deaths|Age,Year,Female,Male|(1),(2),(3),(4)
        0,2018,11,21|1,2018,12,22|5,2018,13,23|0,2019,31,41|1,2019,32,42|5,2019,33,43""",
    "measure by row": """indicator,sex,age,2018,2019|Births,f,0,7,7
        Deaths,f,0,11,31|Deaths,f,1,12,32|Deaths,f,5,13,33|Deaths,m,0,21,41|Deaths,m,1,22,42|Deaths,m,5,23,43""",
}


def lines(text):
    return "\n".join(line.strip() for line in text.replace("|", "\n").split("\n"))


def deaths(result):
    return {key[2:]: row.counts for key, row in result.items() if key[0] == "deaths"}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_as_text(tmp_path, layout):
    result = read(tmp_path, lines(LAYOUTS[layout]), place="Utopia")
    assert deaths(result) == EXPECTED
    assert not result.warnings


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_as_workbooks(tmp_path, layout):
    rows = [line.replace(";", ",").split(",") for line in lines(LAYOUTS[layout]).split("\n")]
    cells = [[int(cell) if cell.isdigit() else cell or None for cell in row] for row in rows]
    assert deaths(read(tmp_path, workbook({"Sheet1": cells}), place="Utopia")) == EXPECTED


def test_sheets_name_the_sex_and_ages_may_have_become_dates(tmp_path):
    def sheet(first):
        ages = [0, datetime.date(2024, 4, 1), "5+"]
        return [["Deaths"], ["Age", 2018, 2019], *([age, first + i, first + 20 + i] for i, age in enumerate(ages))]

    book = workbook({"Females": sheet(11), "Males": sheet(21)})
    assert deaths(read(tmp_path, book, place="Utopia")) == EXPECTED
    assert {sex for sex, _ in deaths(read(tmp_path, book, place="Utopia", sheet=["males"]))} == {"male"}
    assert "'Females', 'Males'" in refusal(tmp_path, book, sheet=["Children"])


def test_sheets_are_places_only_on_the_users_word(tmp_path):
    book = workbook({name: [["age", "deaths"], [0, n], [1, n]] for n, name in enumerate(["North", "South"])})
    assert "--column 'place=sheet'" in refusal(tmp_path, book, place="X", sex="both", period="2019")
    result = read(tmp_path, book, column={"place": "sheet"}, sex="both", period="2019")
    assert result["deaths", "South", "both", "2019"].counts == {0: 1, 1: 1}


def test_places_across(tmp_path):
    text = "Deaths\nage,North,South,Total\n0,1,2,3\n1,4,5,9\n"
    result = read(tmp_path, text, column={"place": "heading"}, sex="both", period="2019")
    assert {key[1]: row.counts for key, row in result.items()} == {"North": {0: 1, 1: 4}, "South": {0: 2, 1: 5}}


def test_column_names_what_is_not_recognised(tmp_path):
    text = "OBL,POL,GOD,VOZ,UM,NAS\nUtopia,f,2019,20,5,100\nUtopia,f,2019,30,6,200\n"
    roles = {"place": "OBL", "sex": "pol", "period": "GOD", "age": "VOZ", "deaths": "UM", "exposure": "NAS"}
    assert "--column age=" in refusal(tmp_path, text)
    assert read(tmp_path, text, column=roles)["exposure", "Utopia", "female", "2019"].counts == {20: 100, 30: 200}
    assert "no column 'NAZ'" in refusal(tmp_path, text, column=roles | {"exposure": "NAZ"})


def test_counts_in_thousands_are_scaled(tmp_path):
    text = "sex,year,age,Population (thousands)\nf,2019,0,1.1\nf,2019,1,4.35\n"
    assert read(tmp_path, text, place="Utopia").only("population").counts == {0: 1100, 1: 4350}


def test_the_date_of_an_export_is_not_the_period(tmp_path):
    text = "Exported,2024-01-05\nUpdated in 2023\nage,deaths\n0,1\n1,2\n"
    assert "names no period" in refusal(tmp_path, text, place="Utopia", sex="both")


@pytest.mark.parametrize(
    "text", ["age,deaths,population\n0,5,1,234\n1,5,100\n", "age deaths population\n0 5 10\n1 100\n"]
)
def test_cells_that_may_have_slipped_are_refused(tmp_path, text):
    assert "the header has 3" in refusal(tmp_path, text, place="Utopia", sex="both", period="2019")


@pytest.mark.parametrize("title", ["Population in thousands", "Utopia\n(thousands)"])
def test_a_title_may_give_the_unit(tmp_path, title):
    result = read(tmp_path, f"{title}\nage,deaths,population\n0,7,1.5\n", place="Utopia", sex="both", period="2019")
    assert (result.only("deaths").total, result.only("population").total) == (7, 1500)


def test_a_bad_age_in_a_sparse_last_row_is_no_footer(tmp_path):
    text = "age,deaths,a,b,c,d\n0,7,,,,\n1,5,,,,\nfive up,9,,,,\n"
    assert "line 4" in refusal(tmp_path, text, place="Utopia", sex="both", period="2019")


@pytest.mark.parametrize(
    ("header", "female", "male"),
    [("{}{}", "F", "M"), ("{}_{}", "m", "h"), ("Deaths - Sex: {} - Age: {} - Variant: estimates", "female", "male")],
)
def test_one_header_may_hold_the_sex_and_the_age(tmp_path, header, female, male):
    headers = [header.format(sex, age) for sex in (female, male) for age in ("0", "1-4", "5+")]
    result = read(tmp_path, f"place,year,{','.join(headers)}\nU,2019,1,2,3,4,5,6\n", kind="deaths")
    assert {key[2]: row.counts for key, row in result.items()} == {
        "female": {0: 1, 1: 2, 5: 3},
        "male": {0: 4, 1: 5, 5: 6},
    }


def test_commutation_columns_are_not_read_as_rates(tmp_path):
    text = "x,q(x),D(x),M(x),A(x),N(x),a(x)\n0,0.01,100000,17000,0.17,3600000,36\n1,0.02,96000,16000,0.16,3500000,35\n"
    assert read(tmp_path, text, **ONE).only("given").values == {"qx": [0.01, 0.02]}


def test_a_sheet_by_months_of_age_is_passed_over(tmp_path):
    months = [["Age at death", "Deaths"], ["<4 weeks", 3], ["1-5 months", 2], ["6-11 months", 1]]
    years = [["Age at death", "Deaths"], ["0", 6], ["1+", 90]]
    assert read(tmp_path, workbook({"A": months, "B": years}), "t.xlsx", **ONE).only("deaths").counts == {0: 6, 1: 90}
    assert "holds no ages in years: '<4 weeks'" in refusal(tmp_path, workbook({"A": months}), "t.xlsx", **ONE)
