"""Letting the server's account reach its files, when lifedb runs as root and they lie in private folders."""

import logging
import os
import stat
import struct
import subprocess
import sys
from pathlib import Path

from lifedb.store.server.binaries import Account

# Linux keeps a folder's access control list in this attribute: a version, and then entries in the order of their tags.
_ACL = "system.posix_acl_access"
_VERSION = struct.pack("<I", 2)
_ENTRY = struct.Struct("<HHI")  # tag, permissions, and the id of a user or group
_OWNER, _USER, _OWNING_GROUP, _GROUP, _MASK, _OTHERS = 1, 2, 4, 8, 16, 32
_NO_ID = 2**32 - 1
_PASS = 1  # the permission x
_log = logging.getLogger("lifedb")


def let_through(folder: Path, account: Account) -> None:
    """Let this account, and no other, pass through the folder and those above it, wherever it cannot yet."""
    if _can_enter(folder, account):
        return
    for step in (*reversed(folder.parents), folder):
        if _can_enter(step, account):
            continue
        if _add_to_acl(step, account.uid):
            _log.warning(
                "Let the server's account pass through %s (setfacl -m u:%s:x): the server cannot run as root.",
                step,
                account.uid,
            )
        else:
            step.chmod(step.stat().st_mode | stat.S_IXOTH)
            _log.warning("Let other users pass through %s (chmod o+x): the server cannot run as root.", step)


def _can_enter(folder: Path, account: Account) -> bool:
    """Tried as that account, since owners, groups and lists all have their say."""
    trial = ["/bin/sh", "-c", 'cd "$0"', str(folder)]
    finished = subprocess.run(
        trial, user=account.uid, group=account.gid, extra_groups=[], capture_output=True, check=False
    )
    return finished.returncode == 0


def _add_to_acl(folder: Path, uid: int) -> bool:
    """False where the system has no such lists. The program setfacl is often not installed."""
    if sys.platform != "linux":
        return False
    try:
        entries = _read_acl(folder)
        mask = entries.get((_MASK, _NO_ID), entries[_OWNING_GROUP, _NO_ID])
        if not mask & _PASS:  # opening the mask must not wake a right that it held back
            for tag, id_ in entries:
                if tag in (_USER, _OWNING_GROUP, _GROUP):
                    entries[tag, id_] &= ~_PASS
        entries[_MASK, _NO_ID] = mask | _PASS
        entries[_USER, uid] = entries.get((_USER, uid), 0) | _PASS
        packed = (_ENTRY.pack(tag, permissions, id_) for (tag, id_), permissions in sorted(entries.items()))
        os.setxattr(folder, _ACL, _VERSION + b"".join(packed))
    except OSError:
        return False
    return True


def _read_acl(folder: Path) -> dict[tuple[int, int], int]:
    """Permissions by tag and id. A folder without a list has the three entries of its mode."""
    if sys.platform == "linux" and _ACL in os.listxattr(folder):
        packed = os.getxattr(folder, _ACL).removeprefix(_VERSION)
        return {(tag, id_): permissions for tag, permissions, id_ in _ENTRY.iter_unpack(packed)}
    mode = folder.stat().st_mode
    return {(_OWNER, _NO_ID): mode >> 6 & 7, (_OWNING_GROUP, _NO_ID): mode >> 3 & 7, (_OTHERS, _NO_ID): mode & 7}
