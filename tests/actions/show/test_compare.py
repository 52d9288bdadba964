import io

import pandas as pd
import pytest

import lifedb
from tests.samples import counts_frame


@pytest.fixture
def computed(db):
    db.load(counts_frame(sexes=["female", "male"], years=[1990, 2019], ages=range(101)))
    db.compute()
    return db


def test_the_result_is_that_of_the_view(computed):
    in_view = computed.query("SELECT * FROM period_comparisons WHERE from_period = '2019' ORDER BY sex, age")
    pd.testing.assert_frame_equal(computed.compare(2019, 1990), in_view)


def test_another_method_can_be_compared(computed):
    computed.compute("hmd")
    found, e0 = computed.compare(1990, 2019, method="hmd", sex="male"), computed.summaries("hmd", sex="male")["e0"]
    assert set(found["from_method"]) == set(found["to_method"]) == {"hmd"}
    assert found["e0_contribution"].sum() == pytest.approx(e0[1] - e0[0], abs=1e-9)


def test_what_cannot_be_compared_is_explained(db, caplog):
    db.load(counts_frame(years=[1990, 2019]), counts_frame(places=["Erewhon"], years=[2000, 2019]))
    db.compute()
    with pytest.raises(lifedb.NotFound, match=r"^1991: .* tables for 1990, 2019\.$"):
        db.compare(1991, 2019, place="Utopia")
    with pytest.raises(lifedb.NotFound, match="both 1990 and 2000"):
        db.compare(1990, 2000)
    with pytest.raises(lifedb.WrongCall, match="lifedb diff"):
        db.compare(2019, 2019)
    assert set(db.compare(1990, 2019)["place"]) == {"Utopia"}
    assert "Left out 1 series" in caplog.text


def test_the_command_groups_single_years_for_reading(computed, cli):
    arguments = ("compare", "--from", 1990, "--to", 2019, "--sex", "male")
    ages = pd.read_csv(io.StringIO(cli(*arguments, "--format", "csv").stdout))
    assert ages["age"].tolist() == list(range(101))
    lines = cli(*arguments).stdout.splitlines()
    assert f"{ages['ex_change'][0]:+.2f} years, which is more than sampling error" in lines[1]
    bands = {cells[0]: cells for cells in map(str.split, lines[5:])}
    assert list(bands)[:3] + list(bands)[-2:] == ["0", "1-4", "5-9", "95-99", "100+"]
    lx = computed.show(sex="male", period=1990)["lx"]
    assert bands["70-74"][1] == f"{1 - lx[75] / lx[70]:.6f}"
    assert bands["70-74"][4] == f"{ages['e0_contribution'][70:75].sum():.3f}"
    assert "--period" in cli(*arguments, "--period", 2019, exit_code=2).stderr


def test_many_series_get_a_line_each(db, cli):
    db.load(counts_frame(places=[f"Town {i}" for i in range(7)], years=[1990, 2019]))
    db.compute()
    lines = cli("compare", "--from", 1990, "--to", 2019).stdout.splitlines()
    e0 = db.summaries(place="Town 6")["e0"]
    assert lines[0].split()[3:6] == ["from_e0", "to_e0", "e0_change"]
    assert lines[-1].split()[2:7] == ["6", "female", f"{e0[0]:.2f}", f"{e0[1]:.2f}", f"{e0[1] - e0[0]:.3f}"]
