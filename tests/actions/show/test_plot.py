import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import lifedb
from lifedb.output.canvas import Canvas
from lifedb.values.errors import NotFound, WrongCall
from tests.output.towns import counts

ODD = ["_hidden $x^$", "<b>A & B</b>"]


@pytest.fixture(scope="module")
def stored(new_database, migrated_template):
    with new_database(migrated_template) as url, lifedb.connect(url) as db:
        db.load(counts(["Utopia"], ["female"], range(2005, 2020), ages=range(96), size=5000))
        db.load(counts(ODD, ["male"], [2000, 2010, 2019]))
        db.compute()
        db.compute("whittaker", place="Utopia", period=2019, strict=True)
        db.project("lee-carter", years="2020..2024", place="Utopia", strict=True)
        yield db


@pytest.fixture
def drawn(stored, tmp_path, monkeypatch):
    """Runs `plot`, and gives the canvas that it would have saved."""
    canvases = []
    monkeypatch.setattr(Canvas, "save", lambda canvas, path, *_: (canvases.append(canvas), path.touch()))

    def draw(kind, **options):
        stored.plot(kind, tmp_path / "picture.png", **options)
        return canvases[-1]

    return draw


def texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


@pytest.mark.parametrize(
    ("kind", "label"),
    [
        ("rates", "Deaths per person-year (log scale)"),
        ("survivors", "Survivors of 100,000 born"),
        ("deaths", "Deaths per year of age, of 100,000 born"),
        ("trend", "Life expectancy at birth (years)"),
        ("gains", "Contribution to the change (years)"),
        ("surface", "Age (years)"),
        ("residuals", "Deviance residual"),
    ],
)
def test_every_kind_is_drawn_with_labels_and_a_title(stored, tmp_path, kind, label):
    stored.plot(kind, tmp_path / "a.svg", place="Utopia", caption="Source: made up.")
    words = texts(tmp_path / "a.svg")
    assert label in words
    assert any("Utopia, females" in text for text in words)
    assert "Source: made up." in " ".join(words)


def test_names_stay_text_and_the_callers_settings_are_kept(stored, tmp_path):
    with matplotlib.rc_context({"text.usetex": True}):
        stored.plot("trend", tmp_path / "a.svg", place=ODD, title="$5 and $6")
        assert matplotlib.rcParams["text.usetex"]
    assert {*ODD, "$5 and $6"} <= set(texts(tmp_path / "a.svg"))


def test_rates_show_the_curve_the_observed_points_and_the_ages_without_deaths(stored, drawn):
    (panel,) = drawn("rates", place="Utopia", period=2019, method="whittaker").panels
    curve, points, ticks = panel.lines
    observed = stored.query("SELECT age, mx FROM death_rates WHERE place = 'Utopia' AND period = '2019' ORDER BY age")
    assert panel.get_yscale() == "log"
    assert list(curve.get_ydata()) == list(stored.show("whittaker").mx)
    assert list(points.get_ydata()) == list(observed.mx[observed.mx > 0])
    assert list(ticks.get_xdata()) == list(observed.age[observed.mx == 0] + 0.5)


def test_deaths_are_per_year_of_age(stored, drawn):
    x, y = drawn("deaths", place=ODD[0], period=2019).panels[0].lines[0].get_data()
    assert np.trapezoid(y, x) == pytest.approx(100_000 - stored.show(place=ODD[0], period=2019).lx.iloc[-1])


def test_trend_dashes_the_projection_and_shades_its_limits(stored, drawn):
    (panel,) = drawn("trend", place="Utopia").panels
    observed, _link, projected = panel.lines
    tables = stored.summaries(place="Utopia")
    assert [*observed.get_ydata(), *projected.get_ydata()] == list(tables.e0)
    assert (observed.is_dashed(), projected.is_dashed()) == (False, True)
    assert panel.collections[-1].get_paths()[0].vertices[:, 1].max() == tables.e0_upper[tables.is_projected].max()


@pytest.mark.parametrize(
    ("options", "first", "last"), [({}, "2005", "2019"), ({"from_period": 2010, "to_period": "2024"}, "2010", "2024")]
)
def test_gains_add_up_to_the_change(stored, drawn, options, first, last):
    canvas = drawn("gains", place="Utopia", **options)
    e0 = stored.summaries(place="Utopia").set_index("period").e0
    assert sum(bar.get_height() for bar in canvas.panels[0].patches) == pytest.approx(e0[last] - e0[first], abs=1e-9)
    assert f"{first} to {last}" in canvas.subject


def test_series_without_both_periods_are_left_out_aloud(drawn, caplog):
    assert len(drawn("gains", from_period=2000).panels) == 2
    assert "Left out 1 series" in caplog.text


def test_wrong_calls_say_what_to_do_and_write_nothing(stored, tmp_path):
    for error, words, kind, file, options in [
        (WrongCall, "Choose from rates", "pie", "a.png", {}),
        (WrongCall, "End it in .png", "rates", "a.gif", {}),
        (WrongCall, "from 50 to 1200", "rates", "a.png", {"dpi": 0}),
        (WrongCall, "go with gains", "trend", "a.png", {"from_period": 2010}),
        (NotFound, "There are: 2000, 2010, 2019", "gains", "a.png", {"place": ODD, "to_period": 1990}),
        (NotFound, "lifedb compute whittaker", "residuals", "a.png", {"place": ODD}),
        (NotFound, "by direct is a graduation", "residuals", "a.png", {"method": "direct"}),
        (NotFound, "No table by siler", "rates", "a.png", {"method": ["direct", "siler"]}),
    ]:
        with pytest.raises(error, match=re.escape(words)):
            stored.plot(kind, tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


def test_command_and_api_write_pdf_and_png(db, cli, tmp_path):
    db.load(counts(periods=[2010, 2019]))
    db.compute()
    cli("plot", "gains", "--from", 2010, "--to", 2019, "--method", "direct", "-o", tmp_path / "a.PDF")
    db.plot("survivors", tmp_path / "a.png")
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
