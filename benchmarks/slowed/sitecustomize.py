"""Slows every Python process that has this folder on its path, by a hook on each call."""

import sys
import threading


def _dawdle(*event: object) -> None:
    for _ in range(12):
        pass


sys.setprofile(_dawdle)
threading.setprofile(_dawdle)
