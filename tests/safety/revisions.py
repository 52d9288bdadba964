"""A stand-in for the next release: today's migrations, and one more."""

import shutil

from lifedb.store import migrate

NEXT = "9000"
_SCRIPT = """
from alembic import op

revision, down_revision = "{next}", "{last}"


def upgrade():
    op.execute("ALTER TABLE lifedb_store.dataset ADD COLUMN licence text NOT NULL DEFAULT 'unknown'")
    op.execute("CREATE VIEW lifedb.licences AS SELECT name, licence FROM lifedb_store.dataset")
    op.execute("{more}")


def downgrade():
    op.execute("DROP VIEW lifedb.licences")
    op.execute("ALTER TABLE lifedb_store.dataset DROP COLUMN licence")
"""


def install_next_release(monkeypatch, tmp_path, more="SELECT"):
    folder = shutil.copytree(migrate._folder(), tmp_path / "migrations", ignore=shutil.ignore_patterns("__pycache__"))
    script = _SCRIPT.format(next=NEXT, last=migrate.known_revisions()[-1], more=more)
    (folder / "versions" / f"{NEXT}_next.py").write_text(script)
    monkeypatch.setattr(migrate, "_folder", lambda: folder)
