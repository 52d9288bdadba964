import numpy as np
import pytest

from lifedb.readers.option_files import read_rows
from lifedb.readers.standard_files import read_standards
from lifedb.values.errors import BadInput
from tests.readers.helpers import options, refusal

FAMILY = """\
Type_MLT,Family,Type,Sex,E0,age,mxn,qxn,lxn,Lxn,dxn,Txn,sxn,exn,axn
UN,Latin,UN Latin,Male,30,0,0.25,0.2,100000,1,1,1,1,30,0.3
UN,Latin,UN Latin,Male,30,1,0.15,0.5,80000,1,1,1,1,20,1.5
UN,Latin,UN Latin,Male,30,5,0.5,1,40000,1,1,1,1,2,1.9
UN,Latin,UN Latin,Male,30,10,0.9,1,0,0,0,0,,1.1,1.1
"""


@pytest.fixture
def standards(tmp_path):
    def read(text, name=None, **given):
        (tmp_path / "ours.csv").write_text(text)
        return read_standards(tmp_path / "ours.csv", options(**given), name)

    return read


def test_survivors_on_any_radix(standards):
    (standard,) = standards("age,lx\n0,1000\n1,900\n5,500\n")
    assert (standard.name, standard.sex, standard.kind, standard.source) == ("ours", "both", "table", "ours.csv")
    assert standard.values["lx"].tolist() == [100000, 90000, 50000]
    np.testing.assert_allclose(standard.values["logit"], [np.nan, -np.log(3), 0], atol=1e-15)


def test_logits_from_age_1(standards):
    (standard,) = standards(f"age,logit\n1,{-np.log(3)}\n5,0\n", "brass", sex="male")
    assert (standard.name, standard.sex, standard.ages) == ("brass", "male", (0, 1, 5))
    np.testing.assert_allclose(standard.values["lx"], [100000, 90000, 50000])


def test_several_standards_with_their_sources(standards):
    text = "standard,source,age,weight\nA,One,0-4,8\nA,One,5+,92\nB,Two,0,3\nB,Two,15,7\n"
    assert sorted((s.name, s.kind, s.source, s.ages, s.values["weight"].tolist()) for s in standards(text)) == [
        ("A", "weights", "One", (0, 5), [8, 92]),
        ("B", "weights", "Two", (0, 15), [3, 7]),
    ]
    with pytest.raises(BadInput, match="a name is for one standard"):
        standards(text, "C")


def test_probabilities_only_when_said(standards):
    text = "table,age,qx\nHM,0,0.1\nHM,5,0.2\nHM,10,0.3\n"
    assert list(standards(text, kind="probabilities")[0].values) == ["qx"]
    np.testing.assert_allclose(standards(text)[0].values["lx"], [100000, 90000, 72000])


def test_a_family_is_cut_where_survivors_run_out(standards, tmp_path):
    (model,) = standards(FAMILY)
    assert (model.name, model.kind, model.level, model.ages) == ("un-latin-american", "model", 30, (0, 1, 5))
    assert (model.values["ax"][-1], model.values["qx"][-1], model.values["lx"][-1]) == (2, 1, 40000)
    assert "standards load" in refusal(tmp_path, FAMILY)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("age,lx\n0,100\n1,\n5,50\n", "lx is missing at age 1"),
        ("age,logit\n1,0.5\n5,0.1\n", "must rise"),
        ("age,weight\n0,0\n5,0\n", "every weight is zero"),
        ("age,weight\n0,-1\n5,2\n", "negative"),
    ],
)
def test_bad_standards(standards, text, reason):
    with pytest.raises(BadInput, match=reason):
        standards(text)


def test_rows_of_any_small_table(tmp_path):
    (tmp_path / "a.csv").write_text("Anchors\n Sex ;Year;ALPHA\nmale;2000;-0,68\n\nfemale;2010;\n")
    assert read_rows(tmp_path / "a.csv") == [
        {"sex": "male", "year": 2000, "alpha": -0.68},
        {"sex": "female", "year": 2010, "alpha": None},
    ]
