"""`connect()` and `Database`: all that lifedb can do, for programs and for the command line alike."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TextIO, TypeVar, Unpack

from lifedb.actions import place_aliases
from lifedb.actions.admin import backup, reader_logins, readiness, remove
from lifedb.actions.admin.readiness import Purpose
from lifedb.actions.compute import commands, verify
from lifedb.actions.session import Progress, Server, Session, no_progress
from lifedb.actions.show import causes, check, cohorts, compare, export, stored_tables
from lifedb.actions.user_query import user_query
from lifedb.readers.options import Hints, Reading, ReadOptions, read_options
from lifedb.store import migrate, waits
from lifedb.store.connection import is_alive, plain_errors
from lifedb.store.server import logins
from lifedb.store.views import overviews, queries
from lifedb.values.errors import WrongCall
from lifedb.values.keys import DEFAULT_DATASET, Period
from lifedb.values.reports import ComputeReport, LoadReport, VerifyReport
from lifedb.values.results import Rows
from lifedb.values.selection import Periods, Selection, SelectionKeywords, Texts, parse_years, texts

# The readers, pandas and matplotlib are slow to import, so only the methods that need them do.
if TYPE_CHECKING:
    import pandas as pd
    import typing_extensions

    from lifedb.actions.admin.backup import RestoreReport
    from lifedb.actions.admin.reader_logins import Login
    from lifedb.actions.admin.remove import RemovalReport
    from lifedb.actions.load.preview import Preview
    from lifedb.actions.show.export import Exported

    Input = str | os.PathLike[str] | pd.DataFrame | Iterable[str | Path]
    Table = typing_extensions.TypeVar("Table", default=pd.DataFrame)
else:
    Table = TypeVar("Table")


def connect(url: str | None = None, *, home: str | Path | None = None, progress: Progress | None = None) -> Database:
    """A database, which is reached on first use.

    Args:
        url: A PostgreSQL URL. By default LIFEDB_URL, and failing that the embedded server.
        home: The folder of the embedded server. By default LIFEDB_HOME, or the user's data folder.
        progress: Called during long work with what is being done, how much of it is done, and of how much.
    """
    return Database(url, home=home, progress=progress)


class Database(Generic[Table]):
    """A lifedb database. Its methods have the names and options of the commands, and each is one transaction.

    Wherever a method takes `dataset`, `place`, `sex` and `period`, they select populations. Each takes one value or
    several, and none means all. A period is `2019`, `"1929-1931"` or the range `"1990..2019"`. `note` says why
    something was done, and is stored in the history. `method` also takes the name of a line made with `line`.

    It holds one connection, so give each thread its own. The arguments are those of `connect`, and `tables`, which
    turns `Rows` into what the methods return: by default a DataFrame.

    >>> import lifedb, pandas as pd
    >>> counts = pd.DataFrame({"age": [0, 1, 40], "deaths": [50, 90, 900], "population": [9e3, 3e5, 3e4]})
    >>> with lifedb.connect() as db:
    ...     db.load(counts, place="Utopia", sex="female", period=2019).new
    ...     db.compute(place="Utopia").written
    ...     round(float(db.summaries(place="Utopia").e0[0]), 1)
    ...     db.rows("select period from summaries where place = %s", ["Utopia"])
    2
    1
    72.3
    [('2019',)]
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        home: str | Path | None = None,
        progress: Progress | None = None,
        tables: Callable[[Rows], Table] | None = None,
    ) -> None:
        self._server = Server.find(url, home)
        self._progress = progress or no_progress
        self._table: Callable[[Rows], Any] = tables or Rows.to_frame
        self._session: Session | None = None

    # Loading

    def load(
        self,
        *sources: Input,
        query: str | None = None,
        dataset: str = DEFAULT_DATASET,
        note: str | None = None,
        **hints: Unpack[Hints],
    ) -> LoadReport:
        """Store files, folders or DataFrames in a dataset: all of them, or on `BadInput` nothing.

        In their place, `query` is SQL whose rows are loaded from this same database.

        The hints supply what a file omits, or settle what it leaves in doubt:
            kind: What the numbers are, such as "deaths", "population", "census" or "qx".
            place, place_code, country, sex, period: Whose data they are.
            date: The day on which a population was counted.
            column: The header of the column that has a role, as in {"age": "EDAD"}.
            sheet: The sheets to read.
            where: The values to keep, by header. A header that ends in "!" names those to leave out.
            sum: The columns to add the rows up over.
            decimal, encoding: The decimal mark, and the text encoding.
            zero: Marks such as "-" that stand for a count of none.
            label: What labels mean, as in "age:999=total" or {"sex": {2: "female"}}.
            absent: "zero" or "missing", if ages are single years and some have no row; or "grouped".
            layout: A TOML file that states the layout. `preview` can write one.
        """
        from lifedb.actions.load.loader import load

        options = read_options(hints)
        readings = self._read(sources, options) if query is None else self._read_query(query, sources, options)
        with self._using(Purpose.WRITE) as session:
            return load(session, readings, dataset, options, note, query)

    def preview(
        self, *sources: Input, query: str | None = None, save_layout: str | Path | None = None, **hints: Unpack[Hints]
    ) -> Preview:
        """`load --dry-run`: how the sources are understood, given the hints of `load`. Nothing is stored.

        `save_layout` names a file for lifedb's guess at the layout of one file, written even if that is refused.
        """
        from lifedb.actions.load.preview import preview, read_saving_layout

        options = read_options(hints)
        if save_layout is not None:
            return preview(read_saving_layout(sources, options, Path(save_layout)))
        return preview(self._read(sources, options) if query is None else self._read_query(query, sources, options))

    def seed(self, *, examples: bool = True) -> LoadReport:
        """Load the standards that ship with lifedb; with `examples`, the papers' inputs too, into that dataset."""
        from lifedb.actions.load.seed import seed

        with self._using(Purpose.WRITE) as session:
            return seed(session, examples=examples)

    def add_standard(
        self, name: str, *, method: str | None = None, note: str | None = None, **choice: Unpack[SelectionKeywords]
    ) -> LoadReport:
        """Copy the selected table of each sex, the preferred one or that of `method`, to the standard `name`."""
        from lifedb.actions.load.add_standards import add_standard

        with self._using(Purpose.WRITE) as session:
            return add_standard(session, name, Selection.of(**choice), method, note)

    def load_standards(
        self, path: str | Path, *, name: str | None = None, note: str | None = None, **hints: Unpack[Hints]
    ) -> LoadReport:
        """Load standards, or model life tables, with the hints of `load`. `name` is for a file that gives none."""
        from lifedb.actions.load.add_standards import store_standards
        from lifedb.readers.standard_files import read_standards

        standards = read_standards(path, read_options(hints), name)
        with self._using(Purpose.WRITE) as session:
            return store_standards(session, standards, note)

    def load_cause_list(self, path: str | Path, *, name: str | None = None) -> LoadReport:
        """Store a cause list, or replace it. The file has the columns cause, first and last, with ICD-10 codes."""
        from lifedb.actions.load.cause_lists import load_cause_lists

        with self._using(Purpose.WRITE) as session:
            return load_cause_lists(session, path, name)

    def remove_cause_list(self, name: str) -> None:
        """Forget a cause list of your own. No deaths are removed."""
        from lifedb.actions.load.cause_lists import remove_cause_list

        with self._using(Purpose.WRITE) as session:
            remove_cause_list(session, name)

    def add_alias(self, alias: str, *, place: str, dataset: str = DEFAULT_DATASET) -> None:
        """Let `alias` mean the stored `place`, in later loads and in selections."""
        with self._using(Purpose.WRITE) as session:
            place_aliases.add_alias(session, alias, place, dataset)

    def remove_alias(self, alias: str, *, dataset: str = DEFAULT_DATASET) -> None:
        """Forget an alias. What was loaded under it stays with its place."""
        with self._using(Purpose.WRITE) as session:
            place_aliases.remove_alias(session, alias, dataset)

    # Computing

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
        """Compute tables for the selected populations, and store those that changed.

        Args:
            method: With none, each series goes on as before.
            line: The command's `--as`: a name under which these tables have versions of their own.
            prefer: Show these tables in the plain views.
            strict: Raise `CannotCompute` if a population is skipped, once the other tables are stored.
            values: A file with a row for each table to construct: place, sex, period and the method's options.
            jobs: How many cores slow fits may use. By default all.
            **options: The method's, as `lifedb compute METHOD --help` lists them, with `_` for `-`.
        """
        selection = Selection.of(dataset, place, sex, period)
        with self._using(Purpose.WRITE) as session:
            report = commands.compute(
                session, method, selection, options, line=line, prefer=prefer, values=values, note=note, cores=jobs
            )
        return commands.checked(report, strict=strict)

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
        """Project each selected series, from its selected periods, to `years` such as "2020..2040" or [1985, 1990].

        `method` is one that `lifedb project --help` lists. The other arguments are those of `compute`.
        """
        selection = Selection.of(dataset, place, sex, period)
        wanted = parse_years(years)
        with self._using(Purpose.WRITE) as session:
            report = commands.project(session, method, selection, wanted, options, line=line, note=note)
        return commands.checked(report, strict=strict)

    def refresh(
        self,
        *,
        strict: bool = False,
        jobs: int | None = None,
        note: str | None = None,
        **choice: Unpack[SelectionKeywords],
    ) -> ComputeReport:
        """Redo the stale tables, each with its stored options. The arguments are those of `compute`."""
        with self._using(Purpose.WRITE) as session:
            report = commands.refresh(session, Selection.of(**choice), note=note, cores=jobs)
        return commands.checked(report, strict=strict)

    def prefer(self, method: str, **choice: Unpack[SelectionKeywords]) -> int:
        """Show this method's tables in the plain views. Returns the number of series that now prefer it."""
        with self._using(Purpose.WRITE) as session:
            return commands.prefer(session, method, Selection.of(**choice))

    def verify(self, *, jobs: int | None = None, **choice: Unpack[SelectionKeywords]) -> VerifyReport:
        """Check every stored input against its digest, and every table against a fresh computation on `jobs` cores."""
        with self._using(Purpose.READ) as session:
            return verify.verify(session, Selection.of(**choice), jobs)

    # Reading

    @contextmanager
    def stream(self, sql: str, parameters: queries.Parameters = None) -> Iterator[Rows]:
        """Run one read-only statement, and read its rows as they arrive. `parameters` fill its `%s` placeholders."""
        with self._using(Purpose.LOOK) as session, user_query(session, sql, parameters) as rows:
            yield rows

    def query(self, sql: str, parameters: queries.Parameters = None) -> Table:
        """The whole result of `stream`."""
        with self.stream(sql, parameters) as rows:
            return self._result(rows)

    def rows(self, sql: str, parameters: queries.Parameters = None) -> list[tuple[Any, ...]]:
        """The same as tuples."""
        with self.stream(sql, parameters) as rows:
            return [tuple(row) for row in rows.rows]

    def show(
        self,
        method: str | None = None,
        version: int | None = None,
        *,
        born: Periods = None,
        **choice: Unpack[SelectionKeywords],
    ) -> Table:
        """The selected tables by age: the preferred ones or those of `method`, now or at an earlier `version`.

        With `born`, such as 1950 or "1900..1930", those birth cohorts in place of periods.
        """
        if born is not None and version is not None:
            raise WrongCall("Cohorts follow the current tables, and have no --version.")
        with self._using(Purpose.READ) as session:
            if born is not None:
                years = parse_years(born, "--born")
                return self._result(cohorts.cohort_tables(session, Selection.of(**choice), years, method))
            return self._result(stored_tables.tables(session, Selection.of(**choice), method, version))

    @contextmanager
    def stream_tables(self, method: str | None = None, **choice: Unpack[SelectionKeywords]) -> Iterator[Rows]:
        """The rows of `show` as they arrive, for more tables than fit in memory."""
        with self._using(Purpose.READ) as session:
            statement = stored_tables.tables_statement(session, Selection.of(**choice), method, None)
            with queries.stream(session.connection, statement) as rows:
                yield rows

    def summaries(
        self, method: str | None = None, *, born: Periods = None, **choice: Unpack[SelectionKeywords]
    ) -> Table:
        """The headline figures of the preferred tables, of those of `method`, or of the cohorts `born` then."""
        with self._using(Purpose.READ) as session:
            if born is not None:
                years = parse_years(born, "--born")
                return self._result(cohorts.cohort_summaries(session, Selection.of(**choice), years, method))
            return self._result(stored_tables.summaries(session, Selection.of(**choice), method))

    def diff(
        self,
        method: str | None = None,
        from_version: int | None = None,
        to_version: int | None = None,
        **choice: Unpack[SelectionKeywords],
    ) -> Table:
        """Two versions of the selected tables by age, by default the last two. `attrs["causes"]` gives the reasons."""
        with self._using(Purpose.READ) as session:
            rows, reasons = stored_tables.diff(session, Selection.of(**choice), method, from_version, to_version)
        return self._result(Rows(rows.columns, rows.rows, {"causes": reasons}))

    def compare(
        self,
        from_period: str | int,
        to_period: str | int,
        *,
        method: str | None = None,
        dataset: Texts = None,
        place: Texts = None,
        sex: Texts = None,
        by_cause: bool = False,
        cause_list: str | None = None,
    ) -> Table:
        """Two periods of each selected series by age, in the columns of the view `period_comparisons`.

        It takes the preferred tables, or those of `method`. With `by_cause` or a `cause_list`, the rows are by age
        and cause, in the columns of `cause_comparisons`.
        """
        selection = Selection.of(dataset, place, sex)
        start = Period.parse(from_period)
        end = Period.parse(to_period)
        with self._using(Purpose.READ) as session:
            if by_cause or cause_list:
                return self._result(causes.compare_by_cause(session, selection, start, end, method, cause_list))
            return self._result(compare.compare(session, selection, start, end, method))

    def check(self, **choice: Unpack[SelectionKeywords]) -> Table:
        """Indicators of the quality of the selected counts. `is_problem` marks the doubtful ones."""
        with self._using(Purpose.READ) as session:
            return self._result(check.check(session, Selection.of(**choice)))

    def status(self, **choice: Unpack[SelectionKeywords]) -> Table:
        """For each dataset, how much is stored, stale or skipped."""
        with self._using(Purpose.LOOK) as session:
            return self._result(readiness.status(session, Selection.of(**choice)))

    def runs(self, limit: int | None = None, **choice: Unpack[SelectionKeywords]) -> Table:
        """The history of computing, newest first, and at most `limit` runs."""
        with self._using(Purpose.READ) as session:
            return self._result(overviews.runs(session.connection, Selection.of(**choice), limit))

    def places(self, dataset: Texts = None) -> Table:
        """The stored places, with their codes and aliases."""
        with self._using(Purpose.READ) as session:
            return self._result(overviews.places(session.connection, Selection.of(dataset)))

    def standards(self) -> Table:
        """The stored standards."""
        with self._using(Purpose.READ) as session:
            return self._result(overviews.standards(session.connection))

    def cause_lists(self, name: str | None = None) -> Table:
        """The cause lists; or the causes of the one that is named, with their codes."""
        with self._using(Purpose.READ) as session:
            return self._result(causes.cause_lists(session, name))

    # Publishing

    def export(
        self,
        output: str | Path | TextIO,
        *,
        view: str = "life_tables",
        method: str | None = None,
        format: str | None = None,
        **choice: Unpack[SelectionKeywords],
    ) -> Exported:
        """Write the selected rows of a view. Returns their number, and the files.

        Args:
            output: A file; a folder for several HMD files; or an open text stream, for CSV or JSON.
            view: Any view in the schema `lifedb`.
            method: This method's tables, not the preferred ones.
            format: "csv", "xlsx", "parquet", "hmd" or "json". By default as the name's ending says.
        """
        target = Path(output) if isinstance(output, str | os.PathLike) else output
        with self._using(Purpose.READ) as session:
            return export.export(session, target, Selection.of(**choice), view, method, format)

    def plot(
        self,
        kind: str,
        output: str | Path,
        *,
        method: Texts = None,
        from_period: str | int | None = None,
        to_period: str | int | None = None,
        born: Periods = None,
        cohorts: bool = False,
        cause_list: str | None = None,
        title: str | None = None,
        caption: str | None = None,
        dpi: int = 300,
        **choice: Unpack[SelectionKeywords],
    ) -> None:
        """Draw a picture of the selected tables.

        Args:
            kind: One that `lifedb plot --help` lists, such as "rates", "survivors" or "trend".
            output: A file that ends in .png, .svg or .pdf.
            method: One or several, in place of the preferred tables.
            from_period, to_period: The two periods of a comparison. By default the first and the last.
            born: For "survivors": these birth cohorts, in place of periods.
            cohorts: For "trend": each birth cohort's life expectancy too.
            cause_list: For "causes": how to group them. By default they are as loaded.
            title: In place of lifedb's own; "" for none.
            caption: Added below the picture.
            dpi: Dots per inch.
        """
        from lifedb.actions.show.plot import plot
        from lifedb.actions.show.plot_request import Request

        years = [] if born is None else parse_years(born, "--born")
        request = Request(Selection.of(**choice), texts(method), from_period, to_period, years, cohorts, cause_list)
        with self._using(Purpose.READ) as session:
            plot(session, kind, Path(output), request, title, caption, dpi)

    def report(self, output: str | Path, *, method: str | None = None, **choice: Unpack[SelectionKeywords]) -> None:
        """Write one self-contained HTML page about one place, from its preferred tables or those of `method`."""
        from lifedb.actions.show.report import report

        with self._using(Purpose.READ) as session:
            report(session, Path(output), Selection.of(**choice), method)

    # Operating

    def init(self) -> str:
        """Set the database up, or upgrade it. Returns the schema revision."""
        with self._using(Purpose.INIT):
            return migrate.newest_revision()

    def add_reader(self, name: str, *, timeout: int = 120) -> Login:
        """Make a login that can read the views and nothing else. Its statements stop after `timeout` seconds."""
        with self._using(Purpose.WRITE) as session:
            return reader_logins.add_reader(session, name, timeout)

    def readers(self) -> Table:
        """The readers of this database."""
        with self._using(Purpose.READ) as session:
            return self._result(logins.readers(session.connection))

    def remove_reader(self, name: str) -> None:
        """Remove the reader `name`. Any other role is refused."""
        with self._using(None) as session:
            reader_logins.remove_reader(session, name)

    def backup(self, path: str | Path, *, force: bool = False) -> Path:
        """Write the database, with all its history, to one file. An existing file is replaced only with `force`."""
        with self._using(None) as session:
            return backup.backup(session, path, force=force)

    def restore(self, path: str | Path) -> RestoreReport:
        """Fill this database, which must hold no data, from a backup of the same or any earlier schema revision."""
        with self._using(None) as session:
            return backup.restore(session, path)

    def remove(
        self,
        *,
        load: int | None = None,
        dataset: str | None = None,
        purge: bool = False,
        dry_run: bool = False,
        agreed: RemovalReport | None = None,
    ) -> RemovalReport:
        """Withdraw a load or a dataset, and keep the history.

        Args:
            load: A `load_id` of the view `loads`.
            dataset: A whole dataset, in place of a load.
            purge: Delete it for good, with every table built on it.
            dry_run: Only say what would happen.
            agreed: The report of a dry run. If the removal would now do anything else, nothing is removed.
        """
        with self._using(Purpose.READ) as session:
            return remove.remove(session, load, dataset, purge=purge, dry_run=dry_run, agreed=agreed)

    # The connection

    @property
    def url(self) -> str:
        """The libpq URL of the database, for other programs. It may hold a password."""
        with plain_errors():
            return self._server.url()

    def close(self) -> None:
        """Close the connection. The embedded server keeps running."""
        if self._session is not None:
            self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    @contextmanager
    def _using(self, purpose: Purpose | None) -> Iterator[Session]:
        """The session, ready for `purpose`, with its waits announced and the driver's errors made plain.

        A program may hold this object for days, while the server is restarted or another lifedb upgrades it.
        """
        with plain_errors(), ExitStack() as cleanup:
            session = self._session
            if session is not None and session.is_busy():
                session = self._open()
                cleanup.callback(session.close)
            elif session is None or not is_alive(session.connection):
                self.close()
                session = self._session = self._open()
            cleanup.enter_context(waits.announced(session.connection))
            if purpose:
                readiness.make_ready(session, purpose)
            yield session

    def _open(self) -> Session:
        return Session(self._server, self._server.connect(), self._progress)

    def _result(self, rows: Rows) -> Table:
        table: Table = self._table(rows)
        return table

    def _read_query(self, query: str, sources: Sequence[Input], options: ReadOptions) -> list[Reading]:
        from lifedb.actions.load.from_query import read_query

        if sources:
            raise WrongCall("Give files or --query, and not both.")
        with self._using(Purpose.LOOK) as session:
            return [read_query(session, query, options)]

    def _read(self, sources: Iterable[Input], options: ReadOptions) -> Iterator[Reading]:
        from lifedb.readers.files import read_files

        paths: list[str | Path] = []
        for source in sources:
            if isinstance(source, str | os.PathLike):
                paths.append(os.fspath(source))
            elif hasattr(source, "columns"):
                from lifedb.readers.frames import read_frame

                yield read_frame(source, options)  # type: ignore[arg-type]
            else:
                paths += source
        if paths:
            yield from read_files(paths, options, partial(self._progress, "Loading"))
