"""The second schema: warnings and cautions, quicker views, causes of death, births, health and cohorts.

`setup/` changes the tables and `undo/` reverses that. The other scripts replace or add views and functions.
"""

import re
from pathlib import Path

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

# These files belong to this revision, and never change once it is released.
SQL = Path(__file__).parent.parent / "views" / revision
EARLIER_SQL = SQL.parent / down_revision


def upgrade() -> None:
    _run(_scripts(SQL / "setup") + _scripts(SQL))


def downgrade() -> None:
    # A view cannot lose a column in place, so all are dropped, and those of the first schema are made again.
    _drop_views_and_functions(_scripts(EARLIER_SQL) + _scripts(SQL))
    _run(_scripts(SQL / "undo")[::-1] + _scripts(EARLIER_SQL))


def _scripts(folder: Path) -> list[str]:
    return [script.read_text(encoding="utf-8") for script in sorted(folder.glob("*.sql"))]


def _run(scripts: list[str]) -> None:
    for script in scripts:
        op.get_bind().exec_driver_sql(script, execution_options={"no_parameters": True})


def _drop_views_and_functions(scripts: list[str]) -> None:
    """Each waits for its dependants. Nothing cascades, so a user's own view stops the downgrade, and is not lost."""
    created = re.findall(r"^CREATE (?:OR REPLACE )?(VIEW|FUNCTION) ([\w.]+)", "\n".join(scripts), re.MULTILINE)
    waiting = [f"DROP {kind} IF EXISTS {name}" for kind, name in dict.fromkeys(reversed(created))]
    while waiting:
        refused = [statement for statement in waiting if not _succeeds(statement)]
        if refused == waiting:
            op.execute(refused[0])  # once more, to raise the server's reason
        waiting = refused


def _succeeds(statement: str) -> bool:
    try:
        with op.get_bind().begin_nested():
            op.execute(statement)
    except sa.exc.DBAPIError:
        return False
    return True
