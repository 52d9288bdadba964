import datetime

import pytest

from lifedb.readers.labels.age_labels import parse_age
from lifedb.readers.labels.key_labels import When, clean_name, parse_period, parse_sex_label
from lifedb.values.keys import Period

AGES = {
    "0": ["0", "0.0", "<1", "< 1 year", "Under 1", "Y_LT1", "Menores de un año", "01_Menor de 1 año", "Menor 1 ano",
          "moins d'un an", "Moins de 1 an", "unter 1 Jahr", "Less than 1 year", "0 Años", "0-0", "under one year",
          "Infants"],
    "1-4": ["1-4", "1 \u2013 4", "1 a 4 años", "De 1 a 4 años", "1 à 4 ans", "1 bis unter 5 Jahre", "Y1-4", "01-04",
            "1 to 4 years", "[1, 5)", "4-Jan", "01-Apr", "1-abr", "2024-01-04", "2024-04-01", "04/01/2024", "'1-4"],
    "7": ["7", "7 años", "Y7", "7-Jährige", "7-year-olds", "age_7", "Age at time of death, 7 years"],
    "5-9": ["5-Sep", "09-May", "2021-05-09", "5_9", "Aged 5 to 9 years", "Y5T9", "5 to <10", "5-9 (years)"],
    "10-14": ["Oct-14", "14-Oct", "2014-10-01", "2023-10-14", "03_10 a 14"],
    "85+": ["85+", "85 +", "85+ years", "85 y más", "85 años y más", "85 y más años", "Y_GE85", "85 anos e mais",
            "85 ans et plus", "85 ans ou plus", "85 Jahre und älter", "85 and over", "85 years or over", ">=85",
            "≥ 85", "85 ó más", ">84", "85plus", "85_plus", "85over", "85_and_over", "85 onwards", "Y85-MAX",
            "[85,Inf]", "85+ [note 1]"],
    "total": ["Total", "TOTAL", "All ages", "Todas las edades", "Insgesamt", "Total - Age"],
    "unknown": ["UNK", "Not Stated", "99_Sin especificar", "Idade ignorada", "No Indicado", "Âge inconnu"],
    "None": ["", "abc", "-1", "1.5", "151", "9-5", "2019", "2024-03-07", "6 months", "1-11 meses", "<0", "(5,10]"],
}  # fmt: skip


@pytest.mark.parametrize(("meaning", "labels"), AGES.items())
def test_age_labels(meaning, labels):
    assert {label: str(parse_age(label)) for label in labels} == dict.fromkeys(labels, meaning)


@pytest.mark.parametrize(
    ("label", "meaning"),
    [
        ("2019", When(Period(2019, 2019))),
        ("2019.0", When(Period(2019, 2019))),
        ("2,019", When(Period(2019, 2019))),
        ("2022 (provisional)", When(Period(2022, 2022))),
        *((label, When(Period(2019, 2019))) for label in ("2019p", "2019 P/", "Mid-2019", "YR2019", "X2019", "2019¹")),
        ("2017 al 2019", When(Period(2017, 2019))),
        ("2019Q1", None),
        ("1929\u20131931", When(Period(1929, 1931))),
        ("1999/01", When(Period(1999, 2001))),
        ("1925-", When(Period(1925, 1925), before_change=True)),
        ("1 de enero de 2020", When(Period(2020, 2020), datetime.date(2020, 1, 1))),
        ("31.12.2020", When(Period(2020, 2020), datetime.date(2020, 12, 31))),
        ("03/04/2020", None),
        ("2019-03", None),
        ("1931-1929", None),
        ("0", None),
        ("2019.5", None),
    ],
)
def test_period_labels(label, meaning):
    assert parse_period(label) == meaning


def test_the_letter_m_depends_on_the_letters_beside_it():
    assert parse_sex_label("M", {"m", "f"}) == "male"
    assert parse_sex_label("M", {"m", "h"}) == "female"


@pytest.mark.parametrize(
    ("label", "sex"),
    [("Sexe féminin", "female"), ("1 - Male", "male"), ("Hombres y mujeres", "both"), ("All genders", "both")],
)
def test_sex_labels(label, sex):
    assert parse_sex_label(label) == sex


def test_numeric_codes_are_no_sex():
    assert parse_sex_label("1") is None


@pytest.mark.parametrize(
    ("written", "name"),
    [("'=A1", "=A1"), ("''+x", "'+x"), ("'s-Hertogenbosch", "'s-Hertogenbosch"), (" a\xa0b\0", "a b")],
)
def test_names_lose_one_guarding_apostrophe_and_their_padding(written, name):
    assert clean_name(written) == name
