"""Loading what ships with lifedb: the papers' inputs, and the standards."""

from lifedb.actions.load.add_standards import store_standards
from lifedb.actions.load.loader import load
from lifedb.actions.session import Session
from lifedb.readers.files import read_files
from lifedb.readers.options import ReadOptions
from lifedb.readers.standard_files import read_standards
from lifedb.values.reports import LoadReport
from lifedb.values.resources import folder_of
from lifedb.values.standards import Standard

EXAMPLES = "examples"


def seeded_standards() -> list[Standard]:
    paths = sorted((folder_of("seed") / "standards").glob("*.csv"))
    return [standard for path in paths for standard in read_standards(path, ReadOptions(), None)]


def seed(session: Session, *, examples: bool = True) -> LoadReport:
    """The examples go into a dataset of their own."""
    report = store_standards(session, seeded_standards())
    if examples:
        paths = sorted((folder_of("seed") / EXAMPLES).glob("*.csv"))
        loaded = load(session, read_files(paths, ReadOptions()), EXAMPLES, ReadOptions(), None)
        report = LoadReport(
            loaded.tallies | report.tallies, loaded.warnings, loaded.load_id, loaded.stale + report.stale
        )
    return report
