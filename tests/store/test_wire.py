import numpy as np

from lifedb.store import wire


def test_arrays_and_their_gaps_survive_the_trip(sql):
    values = np.array([[0.1, 5e-324, 1e300], [np.nan, 2.0, np.nan], [np.nan] * 3, [1 / 3, np.nan, 0.0]])
    sql.execute("CREATE TABLE lifedb_store.trip (n bigint, one float8, many float8[], ids bigint[], words text[])")
    columns = {
        "n": map(wire.int8, range(4)),
        "one": wire.floats(values[:, 0]),
        "many": wire.float_arrays(values),
        "ids": wire.id_array([2**40, 7]),
        "words": wire.text_array(["año", 'a,"b"']),
    }
    wire.copy_rows(sql, "trip", 4, columns)
    rows = sql.execute("SELECT one, many, ids, words, array_send(many) FROM lifedb_store.trip ORDER BY n").fetchall()
    assert rows[1][:4] == (None, [None, 2.0, None], [2**40, 7], ["año", 'a,"b"'])
    assert rows[0][:2] == (0.1, [0.1, 5e-324, 1e300])
    np.testing.assert_array_equal(wire.read_float_arrays([row[4] for row in rows], 3), values)
