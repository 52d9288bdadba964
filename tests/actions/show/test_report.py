import hashlib
from html.parser import HTMLParser

import pandas as pd
import pytest

from lifedb.values.errors import WrongCall
from lifedb.values.flags import MEANINGS, Flag
from tests.output.towns import counts
from tests.samples import counts_frame

KEYS = ["place", "sex", "period", "age"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self._parts = [], [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join("".join(self._parts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self._parts.append(data)


@pytest.fixture
def page(db, tmp_path):
    def report(**options):
        db.report(tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return report


def test_page_gives_the_figures_of_the_views_and_where_they_came_from(db, page, tmp_path):
    counts(sexes=["female", "male"], periods=[1990, 2018, 2019]).to_csv(file := tmp_path / "counts.csv", index=False)
    db.load(file)
    db.compute()
    found = page(place="Utopia")
    changes = db.query("SELECT * FROM period_changes WHERE period = '2019'")
    for row in changes.itertuples():
        verdict = "more than chance would explain" if row.is_significant else "which may be chance"
        assert f"{row.e0:.2f} years of life expectancy" in found.text
        assert f"{row.e0_change:+.2f} years since 2018, {verdict}.".replace("-", "\u2212") in found.text
    assert "since 1990, more than chance would explain" in page(period="..2018", sex="male").text
    assert "Males, 1990 to 2019" in found.text
    assert found.tags.count("svg") == 2 + 3  # the trend, wide and narrow; gains for each sex
    assert hashlib.sha256(file.read_bytes()).hexdigest() in found.text
    assert "counts.csv: deaths, population" in found.text
    assert str(tmp_path) not in found.source
    assert "Chiang (1984)" in found.text


def test_users_text_stays_text_and_nothing_is_fetched(db, page):
    name = "</title></svg><script>alert(1)</script>{{ 7*7 }}"
    db.load(counts([name], periods=[2018, 2019]), note="<img src=x>")
    db.compute()
    found = page()
    assert name in found.text
    assert "<img src=x>" in found.text
    assert not {"script", "img", "iframe"} & set(found.tags)
    assert all(address.startswith(("#", "data:")) for address in found.addresses)
    assert "://" not in found.source


def test_one_period_with_flags_a_skip_and_a_revision(db, page):
    db.load(counts(size=50), counts(periods=[2020]).drop(columns="population"))
    db.compute()
    db.load(counts(size=60))
    found = page()
    assert "svg" not in found.tags
    assert "There is no trend to show" in found.text
    assert MEANINGS[Flag.FEW_DEATHS] in found.text
    assert f"{db.rows('SELECT reason FROM skipped')[0][0]}.Females: 2020." in found.text
    assert "were revised after they were computed: females: 2019." in found.text


def test_a_failed_trial_of_another_method_is_left_out(db, page):
    db.load(counts())
    db.compute()
    assert db.compute("direct", line="trial", open_age=3).skipped
    assert "could not make a table" not in page().text


def test_a_given_table_that_starts_late_has_no_e0_and_no_interval(db, page):
    table = {"age": [60, 70, 80], "qx": [0.2, 0.5, 1], "ax": [5, 5, 6]}
    db.load(pd.DataFrame(table), place="Pensioners", sex="male", period=2019)
    db.compute()
    found = page()
    assert "17.40 years of life left at age 60" in found.text  # 9 + 0.8 * 7.5 + 0.4 * 6
    assert "95% interval" not in found.text


def test_a_table_made_from_another_leads_back_to_its_file(db, page, tmp_path):
    counts().to_csv(tmp_path / "origin.csv", index=False)
    db.load(tmp_path / "origin.csv")
    db.compute()
    db.compute("single-years", strict=True)
    found = page(method="single-years")
    assert all(words in found.text for words in ("origin.csv", "direct. The ordinary", "(single-years, version 1)"))


def test_a_projection_is_in_the_trend_but_is_not_the_headline(db, page):
    db.load(counts(periods=range(2008, 2020)))
    db.compute()
    db.project("lee-carter", years="2025,2030", strict=True)
    text = page().text
    assert "Headline figures Females, 2019" in text
    assert all(words in text for words in ("Dashed lines are projections", "--years 2025,2030", "--period 2008..2019"))


def test_a_report_is_about_one_place(db, cli, page, tmp_path):
    db.load(counts(["A", "B"]))
    db.load(counts(["A"]), dataset="other")
    db.compute()
    with pytest.raises(WrongCall, match="Choose it with --place"):
        page()
    with pytest.raises(WrongCall, match=r"A \(default\); A \(other\). Choose its dataset"):
        page(place="A")
    assert not list(tmp_path.iterdir())
    cli("report", "--place", "B", "--output", tmp_path / "b.html")
    assert "B: life tables" in Page(tmp_path / "b.html").text


def test_a_change_that_the_open_age_can_explain_gets_a_caution_and_no_verdict(db, page):
    to_100 = counts_frame(years=[2018], ages=(0, 1, *range(5, 105, 5)))
    db.load(to_100.assign(period=2017, age=to_100["age"].clip(upper=85)).groupby(KEYS, as_index=False).sum(), to_100)
    db.compute()
    text = page().text
    assert "years since 2017. Caution. The open ages differ (85+, 100+)" in text
    assert text.count("Caution. The open ages differ") == 2  # at the headline, and at the gains by age
