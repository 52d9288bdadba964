"""Making life tables, and keeping them right."""

from pathlib import Path
from typing import Any, Unpack

from lifedb.api.base import Connected
from lifedb.values.errors import CannotCompute
from lifedb.values.reports import ComputeReport, VerifyReport
from lifedb.values.selection import Periods, Selection, SelectionKeywords, Texts, parse_years


class Computing(Connected):
    def compute(
        self,
        method: str | None = None,
        *,
        dataset: Texts = None,
        place: Texts = None,
        sex: Texts = None,
        period: Periods = None,
        line: str | None = None,
        prefer: bool = False,
        strict: bool = False,
        values: str | Path | None = None,
        jobs: int | None = None,
        note: str | None = None,
        **options: Any,
    ) -> ComputeReport:
        """Compute tables for the chosen populations. With no method, each series goes on as before.

        `line` is the command's `--as`. `options` are the method's, as `lifedb methods` lists them. With
        `strict`, a skip raises `CannotCompute` once the other tables are stored.
        """
        from lifedb.actions.compute.commands import compute

        selection = Selection.of(dataset, place, sex, period)
        with self._using() as session:
            report = compute(
                session,
                method,
                selection,
                options,
                line=line,
                prefer=prefer,
                values=values,
                note=note,
                cores=jobs,
            )
        return _checked(report, strict)

    def project(
        self,
        method: str,
        *,
        years: Periods,
        dataset: Texts = None,
        place: Texts = None,
        sex: Texts = None,
        period: Periods = None,
        line: str | None = None,
        strict: bool = False,
        note: str | None = None,
        **options: Any,
    ) -> ComputeReport:
        """Project each chosen series to `years` by `brass` or `lee-carter`, from the chosen periods."""
        from lifedb.actions.compute.commands import project

        selection, wanted = Selection.of(dataset, place, sex, period), parse_years(years)
        with self._using() as session:
            return _checked(project(session, method, selection, wanted, options, line=line, note=note), strict)

    def refresh(
        self,
        *,
        strict: bool = False,
        jobs: int | None = None,
        note: str | None = None,
        **choice: Unpack[SelectionKeywords],
    ) -> ComputeReport:
        """Redo the stale tables, each with its stored options."""
        from lifedb.actions.compute.commands import refresh

        with self._using() as session:
            return _checked(refresh(session, Selection.of(**choice), note=note, cores=jobs), strict)

    def prefer(self, method: str, **choice: Unpack[SelectionKeywords]) -> int:
        """Show this method's tables in the plain views. Gives the number of series that now prefer it."""
        from lifedb.actions.compute.commands import prefer

        with self._using() as session:
            return prefer(session, method, Selection.of(**choice))

    def verify(self, *, jobs: int | None = None, **choice: Unpack[SelectionKeywords]) -> VerifyReport:
        """Check every stored version against its digest, or against a fresh computation from its inputs."""
        from lifedb.actions.compute.verify import verify

        with self._using() as session:
            return verify(session, Selection.of(**choice), jobs)


def _checked(report: ComputeReport, strict: bool) -> ComputeReport:
    if strict and report.skipped:
        first = "{0.place}, {0.sex}, {0.period}: {0.reason}".format(report.skipped[0])
        raise CannotCompute(f"{len(report.skipped)} populations were skipped, the first being {first}.")
    return report
