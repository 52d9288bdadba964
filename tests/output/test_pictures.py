import math

import numpy as np
import pytest

from lifedb.output import age_plots, profile_plots, time_plots
from lifedb.output.canvas import house_style
from lifedb.output.series import AgeCurve, AgeProfile, Estimate, Name, Trend
from lifedb.values.errors import LifedbError
from lifedb.values.keys import Period

AGES = (0, 1, 5, 50)


@pytest.fixture(autouse=True)
def styled():
    with house_style():
        yield


def curve(place="A", sex="male", period=2019, e0=70):
    values = np.array([0.01, 0, 0.002, 0.05])
    return AgeCurve(Name(place, sex, str(period), ""), Period.parse(period), False, e0, AGES, values)


def entries(legend):
    return [text.get_text() for text in legend.get_texts()]


def test_sixty_places_are_grey_but_for_the_extremes():
    (panel,) = age_plots.rates([curve(f"P{i}", e0=i) for i in range(60)]).panels
    assert len(panel.lines) == 60
    assert entries(panel.get_legend()) == ["P59 (highest)", "P29 (median)", "P0 (lowest)", "57 more"]


def test_sixty_years_get_a_colour_scale_and_each_sex_a_panel():
    canvas = age_plots.rates([curve(sex=sex, period=year) for sex in ("male", "female") for year in range(1960, 2020)])
    assert [panel.get_title("left") for panel in canvas.panels] == ["Females", "Males"]
    assert canvas.figure.axes[-1].get_ylim() == (1960, 2019)


def test_named_lines_all_differ_and_numbers_sort_as_numbers():
    canvas = age_plots.survivors([curve(f"P{i}") for i in reversed(range(14))])
    assert entries(canvas.figure.legends[0]) == [f"P{i}" for i in range(14)]
    assert len({line.get_color() for line in canvas.panels[0].lines}) == 14


def test_a_gap_in_time_is_not_drawn_as_data_and_a_lone_point_gets_a_bar():
    estimates = [Estimate(Period.parse(period), False, 70, 69, 71) for period in ("1989-1991", 2000, 2001)]
    (panel,) = time_plots.trend([Trend(Name("A", "male", "", ""), estimates)]).panels
    assert [(list(line.get_xdata()), line.is_dashed()) for line in panel.lines] == [
        ([1990], False),
        ([1990, 2000], True),
        ([2000, 2001], False),
    ]
    assert panel.collections[1].get_segments()[0].tolist() == [[1990, 69], [1990, 71]]


def test_surface_cells_span_their_years_and_rolling_periods_their_middle():
    periods = ["1950-1954", "2000-2002", "2001-2003"]
    (cells,) = time_plots.surface([curve(period=period) for period in periods]).panels[0].collections
    spans = {(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in cells.get_paths()}
    assert spans == {(1949.5, 1954.5), (2000.5, 2001.5), (2001.5, 2002.5)}


def test_many_gains_become_rows_by_size_and_too_many_are_refused():
    profiles = [AgeProfile(Name(f"P{i}", "male", "", ""), AGES, np.full(4, i / 100)) for i in range(201)]
    (panel,) = profile_plots.gains(profiles[:60]).panels
    assert [label.get_text() for label in panel.get_yticklabels()] == [f"P{i}" for i in reversed(range(60))]
    with pytest.raises(LifedbError, match="201 series"):
        profile_plots.gains(profiles)


def test_an_age_that_was_not_fitted_has_no_residual():
    (panel,) = profile_plots.residuals([AgeProfile(Name("A", "male", "", ""), AGES, np.array([1, -3, 0.5, 0]))]).panels
    near, far = ([y for y in line.get_ydata() if not math.isnan(y)] for line in panel.lines[1:])
    assert (near, far) == ([1, 0.5], [-3])


def test_projections_by_different_methods_each_leave_the_last_observed_year():
    made = [(2019, "direct"), (2025, "lee-carter"), (2030, "brass"), (2035, "lee-carter")]
    estimates = [Estimate(Period(year, year), year > 2019, 80, np.nan, np.nan, method) for year, method in made]
    (panel,) = time_plots.trend([Trend(Name("Utopia", "female", "", ""), estimates)]).panels
    links = {tuple(map(int, line.get_xdata())) for line in panel.lines if len(line.get_xdata()) == 2}
    assert links == {(2019, 2025), (2019, 2030), (2025, 2035)}
