"""What lifedb is measured against. None of them checks its input or keeps a history.

    python -m benchmarks.baselines script|tuned|floor INPUT URL

Each reads a plain CSV or a folder of HMD files, and leaves a relation `e0 (place, sex, period, e0)`.
They share no code with lifedb, so that their agreement means something.
"""

import struct
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psycopg

KEY = ["place", "sex", "period"]
E0_OF_ROWS = "CREATE VIEW e0 AS SELECT place, sex, period, ex AS e0 FROM life_tables WHERE age = 0"


def read(path: Path, engine: Any = "c") -> pd.DataFrame:
    """A row per age, in order within each population."""
    if path.is_file():
        return pd.read_csv(path, engine=engine)
    parts = []
    for file in sorted(path.glob("*.Deaths_1x1.txt")):
        deaths, exposure = (
            pd.read_csv(name, sep=r"\s+", skiprows=2, na_values=".", dtype={"Age": "category"})
            for name in (file, str(file).replace("Deaths", "Exposures"))
        )
        age = deaths["Age"].cat.rename_categories(lambda label: int(label.rstrip("+"))).astype(int)
        for sex, column in (("female", "Female"), ("male", "Male"), ("both", "Total")):
            keys = {"place": f"Country {file.name.split('.')[0]}", "sex": sex, "period": deaths["Year"], "age": age}
            parts.append(pd.DataFrame({**keys, "deaths": deaths[column], "exposure": exposure[column]}))
    return pd.concat(parts, ignore_index=True)


def infant_ax(m0: Any, sex: Any) -> Any:
    male = np.where(m0 < 0.023, 0.14929 - 1.99545 * m0, np.where(m0 < 0.08307, 0.02832 + 3.26021 * m0, 0.29915))
    female = np.where(m0 < 0.01724, 0.14903 - 2.05527 * m0, np.where(m0 < 0.06891, 0.04667 + 3.88089 * m0, 0.31411))
    return np.where(sex == "male", male, np.where(sex == "female", female, (1.05 * male + female) / 2.05))


def rates(deaths: Any, exposure: Any, is_open: Any) -> Any:
    """The usual patch: where nobody is left, or nobody dies in the open group, the rate is 1."""
    return np.where((exposure > 0) & ~(is_open & (deaths == 0)), deaths / np.maximum(exposure, 1e-9), 1.0)


def probabilities(mx: Any, ax: Any, n: Any) -> Any:
    return np.minimum(n * mx / (1 + (n - ax) * mx), 0.999999)


def one_table(group: pd.DataFrame) -> pd.DataFrame:
    table = group[["age", "deaths", "exposure"]].reset_index(drop=True)
    last = table.index[-1]
    table["n"] = table["age"].diff().shift(-1)
    table["mx"] = rates(table["deaths"], table["exposure"], table.index == last)
    table["ax"] = table["n"] / 2
    table.loc[0, "ax"] = float(infant_ax(table["mx"][0], group.name[1]))
    table.loc[last, "ax"] = 1 / table["mx"][last]
    table["qx"] = probabilities(table["mx"], table["ax"], table["n"]).fillna(1)
    table["lx"] = 100_000 * (1 - table["qx"]).cumprod().shift(fill_value=1)
    table["dx"] = table["lx"] * table["qx"]
    table["person_years"] = table["n"].fillna(0) * (table["lx"] - table["dx"]) + table["ax"] * table["dx"]
    table["ex"] = table["person_years"][::-1].cumsum() / table["lx"]
    return table.drop(columns="n")


def script(path: Path, url: str) -> None:
    """read_csv, groupby().apply() per table, to_sql."""
    import sqlalchemy

    tables = read(path).groupby(KEY).apply(one_table).droplevel(-1).reset_index()
    with sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: psycopg.connect(url)).begin() as connection:
        tables.to_sql("life_tables", connection, index=False, chunksize=100_000)
        connection.exec_driver_sql(E0_OF_ROWS)


def vectorised_tables(frame: pd.DataFrame) -> pd.DataFrame:
    group = frame.groupby(KEY, sort=False).ngroup()
    n = frame["age"].groupby(group).shift(-1) - frame["age"]
    mx = rates(frame["deaths"], frame["exposure"], n.isna())
    infants = (frame["age"] == 0).to_numpy()
    ax = np.where(n.isna(), 1 / np.maximum(mx, 1e-9), n / 2)
    ax[infants] = infant_ax(mx[infants], frame["sex"][infants])
    qx = probabilities(mx, ax, n).fillna(1)
    lx = 100_000 * (1 - qx).groupby(group).cumprod().groupby(group).shift(fill_value=1)
    dx = lx * qx
    lived = n.fillna(0) * (lx - dx) + ax * dx
    return frame.assign(
        mx=mx, ax=ax, qx=qx, lx=lx, dx=dx, person_years=lived, ex=lived[::-1].groupby(group).cumsum() / lx
    )


def tuned(path: Path, url: str) -> None:
    """Vectorised pandas, and CSV COPY into a row-per-age table with a primary key."""
    tables = vectorised_tables(read(path))
    numbers = ", ".join(f"{name} float8" for name in tables.columns[4:])
    with psycopg.connect(url) as connection:
        connection.execute(
            f"CREATE TABLE life_tables (place text, sex text, period int, age int, {numbers},"
            " PRIMARY KEY (place, sex, period, age))"
        )
        with connection.cursor().copy("COPY life_tables FROM STDIN (FORMAT CSV)") as copy:
            for start in range(0, len(tables), 100_000):
                copy.write(tables[start : start + 100_000].to_csv(index=False, header=False))
        connection.execute(E0_OF_ROWS)


def floor(path: Path, url: str) -> None:
    """Parse, the bare arithmetic, and binary COPY of the inputs and results as arrays."""
    frame = read(path, "pyarrow")
    ages = frame["age"].unique()
    deaths, exposure = (frame[name].to_numpy(np.float64).reshape(-1, len(ages)) for name in ("deaths", "exposure"))
    keys, n = frame[KEY][:: len(ages)], np.append(np.diff(ages), 0)
    mx = rates(deaths, exposure, n == 0)
    ax = np.tile(n / 2, (len(mx), 1))
    ax[:, 0], ax[:, -1] = infant_ax(mx[:, 0], keys["sex"].to_numpy()), 1 / mx[:, -1]
    qx = probabilities(mx, ax, n + (n == 0))
    qx[:, -1] = 1
    lx = np.full_like(qx, 100_000)
    lx[:, 1:] *= np.cumprod(1 - qx[:, :-1], axis=1)
    ex = np.cumsum((lx * (n * (1 - qx) + ax * qx))[:, ::-1], axis=1)[:, ::-1] / lx
    with psycopg.connect(url) as connection:
        copy_arrays(connection, "counts", deaths=deaths, exposure=exposure)
        copy_arrays(connection, "tables", qx=qx, ax=ax, lx=lx, ex=ex)
        connection.execute("CREATE TABLE keys (id int, place text, sex text, period int)")
        with connection.cursor().copy("COPY keys FROM STDIN (FORMAT CSV)") as copy:
            copy.write(keys.reset_index(drop=True).to_csv(header=False))
        connection.execute("CREATE VIEW e0 AS SELECT place, sex, period, ex[1] AS e0 FROM keys JOIN tables USING (id)")


def copy_arrays(connection: psycopg.Connection[Any], table: str, **columns: Any) -> None:
    definitions = ", ".join(f"{name} float8[]" for name in columns)
    connection.execute(f"CREATE TABLE {table} (id int, {definitions}) WITH (toast_tuple_target = 8160)")
    connection.execute(f"ALTER TABLE {table} " + ", ".join(f"ALTER {name} SET STORAGE MAIN" for name in columns))
    count, width = next(iter(columns.values())).shape
    array = [("header", ">i4", 6), ("cells", [("length", ">i4"), ("value", ">f8")], width)]
    with connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT BINARY)") as copy:
        copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8))
        for start in range(0, count, 2000):
            ids = np.arange(start, min(start + 2000, count))
            rows = np.empty(len(ids), [("fields", ">i2"), ("id", ">i4", 2), *((name, array) for name in columns)])
            rows["fields"], rows["id"][:, 0], rows["id"][:, 1] = 1 + len(columns), 4, ids
            for name, values in columns.items():
                rows[name]["header"] = (20 + 12 * width, 1, 0, 701, width, 1)
                rows[name]["cells"]["length"], rows[name]["cells"]["value"] = 8, values[start : start + 2000]
            copy.write(rows.tobytes())
        copy.write(struct.pack(">h", -1))


if __name__ == "__main__":
    {"script": script, "tuned": tuned, "floor": floor}[sys.argv[1]](Path(sys.argv[2]), sys.argv[3])
