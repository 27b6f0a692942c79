"""Helpers for tests that watch worker processes."""

import psutil

#: The first line of a program whose workers cannot be forked, as in a notebook.
START_A_THREAD = "import threading as t; t.Thread(target=t.Event().wait, daemon=True).start()"


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
