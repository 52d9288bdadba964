import pytest

from tests.readers.helpers import ONE, read, refusal


def column(cells, separator=";", header="deaths"):
    quoted = [f'"{cell}"' for cell in cells]
    return f"age{separator}{header}\n" + "".join(f"{age}{separator}{cell}\n" for age, cell in enumerate(quoted))


@pytest.mark.parametrize(
    ("cells", "separator", "numbers"),
    [
        (["977", "93", "4.061"], ";", [977, 93, 4061]),
        (["12,5", "1.234", "7"], ";", [12.5, 1234, 7]),
        (["12.5", "1.234", "7"], ";", [12.5, 1.234, 7]),
        (["1,234", "2,822,255", "7"], "\t", [1234, 2822255, 7]),
        (["1,234", "5,678", "9,000"], ",", [1234, 5678, 9000]),
        (["12.345", "100", "7"], ",", [12.345, 100, 7]),
        (["1\u202f234,5", "1'234", "\uff11\uff12"], ";", [1234.5, 1234, 12]),
        (["1.5E+03", "12,34,567", "0"], ",", [1500, 1234567, 0]),
        (["Suppressed", ":", "", "-", "5"], ",", [None, None, None, None, 5]),
    ],
)
def test_marks_are_decided_from_evidence(tmp_path, cells, separator, numbers):
    assert read(tmp_path, column(cells, separator), **ONE).only("deaths").values["count"] == numbers


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1.234", "5.678", "9.012"], ";"),
        (["977", "1,234", "5,678"], ";"),
        (["977", "1.234", "5.678", "9.012"], ","),
        (["12.5", *map(str, range(1, 9)), *(f"4.06{n}" for n in range(10))], ";"),
    ],
)
def test_true_ambiguity_is_refused(tmp_path, cells, separator):
    assert "--decimal" in refusal(tmp_path, column(cells, separator), **ONE)


def test_births_run_into_thousands(tmp_path):
    assert read(tmp_path, 'period,births\n2019,"30,500"\n', **ONE).only("births").counts == {0: 30500}


def test_respondents_run_into_thousands(tmp_path):
    text = "age;prevalence;respondents\n15-64;0,11;2.300\n65+;0,39;2.070\n"
    assert read(tmp_path, text, **ONE).only("prevalence").values["respondents"] == [2300, 2070]


@pytest.mark.parametrize("separator", [",", ";"])
def test_births_that_may_be_thousands_are_refused(tmp_path, separator):
    text = "period|births\n2018|30.500\n2019|30.120\n".replace("|", separator)
    assert "--decimal" in refusal(tmp_path, text, place="Utopia", sex="female")


@pytest.mark.parametrize(("decimal", "first"), [(".", 1.234), (",", 1234)])
def test_the_user_settles_it(tmp_path, decimal, first):
    assert read(tmp_path, column(["1.234", "5.678"]), decimal=decimal, **ONE).only("deaths").counts[0] == first


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("mark", [".", ","])
def test_people_outnumber_their_deaths(tmp_path, separator, mark):
    text = 'age|population|deaths\n0|"32_787"|977\n1|"32_063"|"1_204"\n'.replace("|", separator).replace("_", mark)
    found = read(tmp_path, text, **ONE)
    assert (found.only("population").counts, found.only("deaths").counts) == ({0: 32787, 1: 32063}, {0: 977, 1: 1204})


def test_another_column_is_evidence(tmp_path):
    text = "age;population;deaths\n0;32.787;20,5\n1;32.063;3\n"
    assert read(tmp_path, text, **ONE).only("population").counts == {0: 32787, 1: 32063}


@pytest.mark.parametrize("cell", ["about 5", "#DIV/0!", "inf", "12\u00b9", "1_000", "<5", "1,23,4"])
def test_what_is_no_number_is_located(tmp_path, cell):
    message = refusal(tmp_path, column(["1", cell, "3"]), **ONE)
    assert f"line 3, column 'deaths', value {cell!r}" in message


def test_people_outnumber_deaths_that_have_thousands_marks_too(tmp_path):
    result = read(tmp_path, "age;deaths;population\n0;12;49.886\n1;3;99.120\n60;4.061;80.500\n", **ONE)
    assert (result.only("deaths").total, result.only("population").total) == (4076, 229506)


@pytest.mark.parametrize("mark", ["-", ""])
def test_a_mark_is_zero_only_on_the_users_word(tmp_path, mark):
    text = f"age;deaths\n0;12\n1;{mark}\n5;..\n10;7\n"
    assert read(tmp_path, text, **ONE).only("deaths").counts == {0: 12, 1: None, 5: None, 10: 7}
    assert read(tmp_path, text, zero=[mark], **ONE).only("deaths").counts == {0: 12, 1: 0, 5: None, 10: 7}
