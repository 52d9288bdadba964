"""The five examples through the ordinary commands, and the manual's queries on them."""

import re

import pytest

from lifedb.demo import compute_examples
from tests.methods.paper_examples import printed
from tests.support import ROOT

RANKING = """
    SELECT method FROM lifedb.graduation_fits WHERE place = 'Buenos Aires' AND age < 90
    GROUP BY method ORDER BY sum(deviance)"""
MEASURES, RATIOS = re.findall(
    r"```sql\n(.*?)```", (ROOT / "docs" / "methods" / "graduation.md").read_text(encoding="utf-8"), re.DOTALL
)


def test_the_examples(db):
    """One test, because the examples take seconds to compute."""
    db.seed()
    headlines = compute_examples(db)
    assert_headlines(headlines)
    assert db.rows("SELECT * FROM lifedb.skipped") == []
    assert_salvias_comparisons(db)

    history = "SELECT (SELECT count(*) FROM lifedb.runs), count(*) FROM lifedb.life_table_versions"
    before = db.rows(history)
    assert compute_examples(db) == headlines
    assert db.rows(history) == before


def assert_headlines(headlines):
    computed = {line.quantity.split(": ")[1]: line.computed for line in headlines}
    for quantity, value, tolerance in [
        ("e0 by greville", 59.7688, 1e-4),
        ("e0 by reed-merrell", 59.7392, 1e-4),
        ("l55 by six-conditions", 62242, 1),
        ("alpha by brass", 0.72067, 1e-5),
        ("beta by brass", 0.91724, 1e-5),
        ("e0 by brass-projection", 66.17, 0.005),
        ("c by makeham", 1.07771365, 5e-6),
    ]:
        assert computed[quantity] == pytest.approx(value, abs=tolerance)
    assert computed["deviance at ages 0-98 by gram-charlier"] <= 190
    assert computed["deviance at ages 0-98 by poisson-charlier"] <= 200
    for line in headlines:
        assert line.computed > 0
        assert line.printed is None or line.computed == pytest.approx(line.printed, rel=0.002)


def his(measure):
    rows = printed("buenos-aires-measures").query("measure == @measure")
    return {(str(row.period), row.age): row.value for row in rows.itertuples()}


def by_first_two(rows):
    return {(first, second): value for first, second, value in rows}


def assert_salvias_comparisons(db):
    ranking = [method for (method,) in db.rows(RANKING)]
    assert (ranking[0], ranking[-1], len(ranking)) == ("gram-charlier", "lazarus", 6)

    measures = db.query(MEASURES).set_index(["period", "age"])
    ex = measures.ex
    for (period, age), value in his("ex").items():
        assert age > 70 or ex[period, age] == pytest.approx(value, abs=0.15)
    assert measures.median_age.xs(0, level="age").round().tolist() == list(his("median_age_at_death").values())
    ten_years = measures.ten_year_qx
    for (period, age), value in his("10qx").items():
        assert ten_years[period, age] == pytest.approx(value, abs=0.007 if age == 80 else 0.003)

    ratios = by_first_two(db.rows(RATIOS))
    assert len(ratios) == 80
    for row in printed("buenos-aires-q-ratios").itertuples():
        assert ratios[row.reference.lower().replace(" ", "-"), row.age] == pytest.approx(row.ratio, rel=0.05)
