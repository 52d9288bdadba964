"""Tables whose youngest ages come from given rates, as when an office takes infant mortality from births."""

from dataclasses import replace

import numpy as np

from lifedb.methods.ax import rule_ax, rule_ax_from_qx
from lifedb.values.ages import widths
from lifedb.values.batches import YoungAges
from lifedb.values.flags import Flag
from lifedb.values.life_tables import LifeTables, qx_from_mx


def with_young_ages(tables: LifeTables, young: YoungAges | None) -> LifeTables:
    """Put the given groups in front of the tables. A given qx outranks a given mx."""
    if young is None:
        return tables
    ages = (*young.ages, tables.ages[0])
    has_qx = ~np.isnan(young.qx)
    n = widths(ages)
    rates = np.where(np.isnan(young.mx), -np.log1p(-young.qx) / n, young.mx)
    from_mx, _ = rule_ax(ages, rates, tables.sex)
    from_qx = rule_ax_from_qx(ages, np.where(has_qx, young.qx, qx_from_mx(rates, from_mx, n)), tables.sex)
    ax = np.where(np.isnan(young.ax), np.where(has_qx, from_qx, from_mx), young.ax)
    qx = np.where(has_qx, young.qx, qx_from_mx(rates, ax, n))
    return replace(
        tables.flagged(Flag.GIVEN_YOUNG_AGES),
        ages=young.ages + tables.ages,
        qx=np.hstack([qx, tables.qx]),
        ax=np.hstack([ax, tables.ax]),
        # Given rates come without counts, so their sampling error is unknown.
        ex_se=None if tables.ex_se is None else np.hstack([np.full_like(qx, np.nan), tables.ex_se]),
    )
