"""Finds `wpmm` and `wpmm-server`."""

import shutil
import sysconfig


def find(name: str) -> str | None:
    """On PATH, or else where the wheel puts it, since an environment need not be active."""
    return shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
