"""Giving a table from before the warnings what today's rules make of it. Its numbers by age are never touched."""

import json
import math
from collections.abc import Sequence

from lifedb.store.connection import Connection, id_list
from lifedb.store.life_tables import parameter_documents
from lifedb.values.flags import flag_names
from lifedb.values.life_tables import LifeTables
from lifedb.values.summaries import LIFESPAN_COLUMNS, summarise


def confirm(connection: Connection, ids: Sequence[int], identities: Sequence[bytes], tables: LifeTables) -> None:
    """Store the assessment of `tables`, which today's jobs with these identities gave with the stored numbers."""
    summaries = summarise(tables)
    details = tables.details_by_row()
    cautions = tables.cautions()
    parameters = parameter_documents(tables)
    assessments = [
        {
            "id": id_,
            "identity": identity.hex(),
            "flags": flag_names(int(tables.flags[row])) or None,
            "details": details[row] or None,
            "caution": cautions[row],
            "parameters": parameters[row] or None,
            **{name: _or_null(float(summaries[name][row])) for name in LIFESPAN_COLUMNS},
        }
        for row, (id_, identity) in enumerate(zip(ids, identities, strict=True))
    ]
    # Fitted values that the table has stay as they are; any that its method now records too are added.
    connection.execute(
        "UPDATE lifedb_store.life_table t SET is_assessed = true, confirmed_identity = decode(a.identity, 'hex'),"
        " flags = a.flags, flag_details = a.details, caution = a.caution,"
        " parameters = coalesce(a.parameters || t.parameters, a.parameters, t.parameters),"
        " median_age = a.median_age, e_dagger = a.e_dagger, gini = a.gini"
        " FROM jsonb_to_recordset(%s::jsonb) a (id bigint, identity text, flags text[], details jsonb, caution text,"
        " parameters jsonb, median_age float8, e_dagger float8, gini float8) WHERE t.id = a.id",
        (json.dumps(assessments),),
    )


def _or_null(number: float) -> float | None:
    return None if math.isnan(number) else number


def disown(connection: Connection, ids: Sequence[int], reason: str) -> None:
    """Say in their caution that these tables would be skipped today. They stay as they were stored."""
    caution = f"Today no table would be made: {reason}. Load corrected data, or drop it with `lifedb remove`."
    connection.execute(
        "UPDATE lifedb_store.life_table SET caution = %s WHERE id = ANY (%s::bigint[])", (caution, id_list(ids))
    )
