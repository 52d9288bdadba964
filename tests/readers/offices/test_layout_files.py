"""--layout and --save-layout."""

import re
import tomllib

import pytest

from lifedb.values.errors import WrongCall
from tests.readers.offices.helpers import (
    CASES,
    DEATHS,
    GROUPS,
    ONE,
    PEOPLE,
    PLACE,
    SERIES,
    STARTS,
    across,
    by_age,
    load,
    refusal,
    saved_layout,
    totals,
    written,
)
from tests.support import DATA, ROOT

WHOSE = 'place = "Utopia"\nsex = "female"\nperiod = 2019\n'


def layout(folder, text):
    path = folder / "stated.toml"
    path.write_text(text, encoding="utf-8")
    return path


def test_a_file_without_a_header(tmp_path):
    path = written(tmp_path, by_age("{age},{deaths},{people}", STARTS))
    assert "--save-layout" in refusal(path, **ONE)
    saved = saved_layout(path, tmp_path, **ONE)
    text = saved.read_text().replace('# { position = 1, role = "" }', '{ position = 1, role = "age" }')
    for position, measure in ((2, "deaths"), (3, "population")):
        text = text.replace(
            f'# {{ position = {position}, measure = ""', f'{{ position = {position}, measure = "{measure}"'
        )
    result = load(path, layout=layout(tmp_path, text))
    assert (result.only("deaths").total, result.only("population").total) == (sum(DEATHS), sum(PEOPLE))


def test_everything_may_be_stated(tmp_path):
    words = [f"w{letter}" for letter in "abcdefghijklmnopqrs"]
    rows = [f"甲;{across(PEOPLE, ';')}", f"乙;{across(DEATHS, ';')}"]
    path = written(
        tmp_path, "\n".join(["1999;7", f"区;{across((f'k.{word}' for word in words), ';')}", *rows, "9;9;9"])
    )
    ages = "\n".join(f'{word} = "{group}"' for word, group in zip(words, GROUPS, strict=True))
    text = f"""
        [labels.age]
        {ages}
        [labels.place]
        "甲" = "North"
        "乙" = "South"
        [[table]]
        header_rows = [2]
        first_row = 3
        last_row = 4
        sex = "male"
        columns = [
          {{ position = "A", role = "place" }},
          {{ pattern = "k.{{age}}", measure = "population", unit = "thousands", date = "2020-04-01" }},
        ]"""
    result = load(path, layout=layout(tmp_path, text))
    assert totals(result) == {
        ("dated_population", "North", "male", "2020"): 1000 * sum(PEOPLE),
        ("dated_population", "South", "male", "2020"): 1000 * sum(DEATHS),
    }
    assert {(row.ages, row.year_fraction) for row in result.values()} == {(tuple(STARTS), 91 / 366)}


def test_twin_tables_get_their_sexes(tmp_path):
    path = CASES / "suffixed_twin_tables.csv"
    text = saved_layout(path, tmp_path, period=2019, **PLACE).read_text()
    sexes = iter(("male", "female"))
    text = re.sub(r"\[\[table\]\]", lambda match: f'{match[0]}\nsex = "{next(sexes)}"', text)
    assert {key[2]: e0 for key, e0 in totals(load(path, layout=layout(tmp_path, text))).items()} == {
        "male": 72.29,
        "female": 75.63,
    }


def test_a_saved_layout_serves_for_next_years_file(tmp_path):
    saved = saved_layout(written(tmp_path, "Deaths\nAge,2019\n" + by_age("{age},{deaths}")), tmp_path, **SERIES)
    longer = "Population\nAge,2020,2021\n" + by_age("{age},{people},{people}", STARTS) + "90,5,5\n"
    result = load(written(tmp_path, longer), layout=saved)
    assert totals(result) == {("population", "Utopia", "female", year): sum(PEOPLE) + 5 for year in ("2020", "2021")}
    assert not result.warnings


def test_a_file_that_no_longer_fits_is_refused_or_warned_of(tmp_path):
    columns = '[{ header = "A", role = "age" }, { position = 2, header = "D", measure = "deaths" }]'
    stated = layout(tmp_path, f"{WHOSE}[[table]]\nheader_rows = [1]\nlast_row = 19\ncolumns = {columns}")
    moved = written(tmp_path, "A,N,D\n" + by_age("{age},{people},{deaths}"))
    assert "names a column headed 'D' at position 2, and there is none" in refusal(moved, layout=stated)
    result = load(written(tmp_path, "A,D,Extra\n" + by_age("{age},{deaths},{people}")), layout=stated)
    assert result.warned("The numbers on line 20")
    assert result.warned("column 'Extra'")


def test_options_outrank_the_layouts(tmp_path):
    path = written(tmp_path, "age,deaths\n" + by_age("{age},{deaths}"))
    assert list(load(path, layout=layout(tmp_path, WHOSE), period=2020)) == [("deaths", "Utopia", "female", "2020")]


def test_a_separator_and_no_publisher(tmp_path):
    text = (CASES / "popestimate.csv").read_text().replace(",", "|")
    stated = layout(tmp_path, 'place = "Utopia"\nseparator = "|"\npublisher = false')
    assert "--label 'sex:0=SEX'" in refusal(written(tmp_path, text), layout=stated)


def test_the_layout_of_death_records(tmp_path):
    path = DATA / "records" / "records_sim.csv"
    saved = saved_layout(path, tmp_path)
    assert tomllib.loads(saved.read_text())["kind"] == "records"
    assert load(path, layout=saved) == load(path)


def test_a_files_text_cannot_write_the_layout(tmp_path):
    path = written(tmp_path, 'age,deaths,"a ""b""\nkind = 1",sex\n' + by_age('{age},{deaths},"x\n[y",?\\'))
    saved = tomllib.loads(saved_layout(path, tmp_path).read_text())
    assert set(saved) == {"labels", "table"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("place = Utopia", "not valid TOML"),
        ("colour = 'red'", "'colour' in its top"),
        ("[[table]]\nfirst_row = 3", "also needs header_rows"),
        ("[[table]]\nheader_rows = [4]\nfirst_row = 3", "must follow in order"),
        ("[[table]]\ncolumns = [{ role = 'age' }]", "needs a position"),
        ("[[table]]\ncolumns = [{ position = 0 }]", "position must be"),
        ("[[table]]\ncolumns = [{ pattern = '{year}' }]", "a pattern must be"),
        ("[[table]]\ncolumns = [{ position = 2, unit = 7 }]", "unit must be"),
        ("[[table]]\ncolumns = [{ position = 2, date = '31-12' }]", "date must be"),
        ("[[table]]\ncolumns = [{ position = 2, measure = '' }]", "empty measure"),
        ("[[table]]\ncolumns = [{ position = 2, measure = 'cats' }]", "measure 'cats'"),
        ("[[table]]\ncolumns = [{ position = 2, role = 'colour' }]", "'colour' is not a role"),
    ],
)
def test_faults_in_a_layout_are_named(tmp_path, text, message):
    with pytest.raises(WrongCall, match=message):
        load(written(tmp_path, "age,deaths\n0,1\n1,2\n"), layout=layout(tmp_path, text), **ONE)


def test_the_manuals_way_in_from_the_command_line(tmp_path, cli, sql):
    page = (ROOT / "docs" / "layouts.md").read_text()
    (table,), (text,) = (re.findall(rf"(?ms)^```{language}\n(.*?)^```", page) for language in ("csv", "toml"))
    path = written(tmp_path, table)
    guess = tmp_path / "guess.toml"
    assert "Wrote the layout" in cli("load", path, "--dry-run", "--save-layout", guess, exit_code=1).stderr
    assert tomllib.loads(guess.read_text())["table"][0]["first_row"] == 3

    printed = cli("load", path, "--layout", layout(tmp_path, text), "--label", "place:Utopia=Arcadia").stderr
    assert "Read table.csv, deaths: Arcadia; 2019; ages 0, 1-4, 5+; total 9,783 female, 9,925 male." in printed
    assert sql.execute("SELECT options ->> 'layout' FROM lifedb_store.load").fetchall() == [(text,)]


def test_saving_a_layout_spares_the_file_itself(tmp_path, db):
    path = written(tmp_path, "age,deaths\n0,1\n")
    with pytest.raises(WrongCall, match="would write over"):
        db.preview(path, save_layout=path)
    with pytest.raises(WrongCall, match="one file"):
        db.preview(path, path, save_layout=tmp_path / "layout.toml")
