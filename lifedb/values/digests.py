"""Fingerprints of numbers: equal exactly when the numbers are."""

import json
from collections.abc import Mapping
from functools import cache
from hashlib import sha256

import numpy as np

from lifedb.values.ages import Floats, Grid
from lifedb.values.causes import CauseDeaths
from lifedb.values.schedules import SCALARS, Schedules
from lifedb.values.standards import Standard

DIGEST_BYTES = 16


def digest(data: bytes) -> bytes:
    return sha256(data).digest()[:DIGEST_BYTES]


def schedule_digests(schedules: Schedules) -> list[bytes]:
    """One digest per row. An absent column and one that is missing throughout are the same."""
    extras = {name: getattr(schedules, name) for name in SCALARS}
    columns = dict(schedules.values) | {name: v[:, None] for name, v in extras.items() if v is not None}
    if "unknown_age" in columns:
        columns["unknown_age"] = np.where(columns["unknown_age"] > 0, columns["unknown_age"], np.nan)
    digests = _row_digests(schedules.kind, schedules.ages, columns)
    if schedules.by_cause is None:
        return digests
    return [_with_causes(total, causes) for total, causes in zip(digests, schedules.by_cause, strict=True)]


def _with_causes(of_total: bytes, causes: CauseDeaths) -> bytes:
    hashed = sha256(of_total + json.dumps([causes.hides_small_counts, *causes.causes]).encode())
    for integers in (causes.first_codes, causes.last_codes, causes.cell_causes, causes.cell_ages):
        hashed.update(integers.astype("<i4").tobytes())
    hashed.update(_canonical(causes.cell_deaths).tobytes())
    return hashed.digest()[:DIGEST_BYTES]


@cache
def blank_digest(kind: str, ages: Grid) -> bytes:
    """That of a schedule without any value, as a column that is filled in only some years leaves for the others."""
    return _row_digests(kind, ages, {"count": np.full((1, len(ages)), np.nan)})[0]


def standard_digest(standard: Standard) -> bytes:
    columns = {name: values[None, :] for name, values in standard.values.items()}
    columns |= {f"{name}{values.shape}": values.reshape(1, -1) for name, values in standard.parameters.items()}
    return _row_digests(standard.kind, standard.ages, columns)[0]


def _row_digests(kind: str, ages: Grid, columns: Mapping[str, Floats]) -> list[bytes]:
    start = sha256(kind.encode() + bytes(ages))
    hashes = [start.copy() for _ in range(len(next(iter(columns.values()))))]
    for name in sorted(columns):
        values = _canonical(columns[name])
        tag = name.encode()
        for row in np.flatnonzero(~np.isnan(values).all(axis=1)).tolist():
            hashes[row].update(tag + values[row].tobytes())
    return [hashed.digest()[:DIGEST_BYTES] for hashed in hashes]


def _canonical(values: Floats) -> Floats:
    """A copy with one bit pattern for zero, which adding 0.0 brings about, and one for NaN."""
    copy = np.ascontiguousarray(values + 0.0, dtype="<f8")
    copy[np.isnan(copy)] = np.nan
    return copy
