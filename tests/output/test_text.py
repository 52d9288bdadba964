import datetime
import io
import json
from decimal import Decimal

from lifedb.output.text import write_rows
from lifedb.values.results import Rows


def printed(columns, rows, format_):
    out = io.StringIO()
    write_rows(Rows(columns, iter(rows)), out, format_)
    return out.getvalue()


def test_a_table_aligns_and_rounds_but_never_to_a_false_zero():
    assert printed(["place", "e0", "b"], [("Chile", 80.034, 12.5001), (None, 9.0, 3.2e-7)], "table").splitlines() == [
        "place     e0        b",
        "-----  -----  -------",
        "Chile  80.03  12.5001",
        "        9.00  3.2e-07",
    ]


def test_text_can_neither_steer_a_terminal_nor_run_in_a_spreadsheet():
    assert "\x1b" not in printed(["place"], [("\x1b[2J",)], "table")
    assert printed(["place", "change"], [("=1+1", -0.1)], "csv") == "place,change\n'=1+1,-0.1\n"


def test_json_is_valid_and_loses_no_column():
    row = (float("nan"), Decimal("1.5"), datetime.date(2019, 1, 1))
    assert json.loads(printed(["a", "a", "day"], [row], "json")) == [{"a": None, "a_2": 1.5, "day": "2019-01-01"}]
    assert json.loads(printed(["a"], [], "json")) == []


def test_json_cells_and_exact_numbers_survive():
    row = ({"a": [1, None], "é": True}, Decimal("12345678901234567890.10"))
    assert printed(["doc", "n"], [row], "csv") == 'doc,n\n"{""a"": [1, null], ""é"": true}",12345678901234567890.10\n'
    assert json.loads(printed(["doc", "n"], [row], "json"), parse_float=Decimal) == [{"doc": row[0], "n": row[1]}]
