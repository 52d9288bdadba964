from tests.support import DATA


def test_compute_prints_warnings_and_counts_notes_and_show_has_both(db, cli):
    db.load(DATA / "cases" / "tables" / "c16-open-age-100.csv")
    said = cli("compute", "direct", "--open-age", "100").stderr
    assert "Warning biased_open_group (1 table): c16, female, 2019: Closing at 80+ by 1/M puts e0 about" in said
    assert "--close calibrated" in said
    assert "--close kannisto --extend-to" in said
    assert "early_open_group" not in said
    assert "Notes on how the tables were made" in said

    shown = cli("show").stdout
    assert "Warning biased_open_group, open_age_not_reached: Closing at 80+" in shown
    assert "Note early_open_group" in shown
    assert db.rows("SELECT flag, is_warning, remedy FROM flags WHERE flag LIKE '%_open_group' ORDER BY 1") == [
        ("biased_open_group", True, "Use --close calibrated."),
        ("early_open_group", False, None),
    ]
    assert list(db.status().with_caution) == [1]
    assert db.rows("SELECT open_age FROM summaries") == [(80,)]
