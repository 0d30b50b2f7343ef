"""Fleets for tests."""

import psutil


def worker(fleet, number):
    """The process of one of a running fleet's workers."""
    children = psutil.Process(fleet.process.pid).children()
    return next(
        c for c in children if c.cmdline()[-1] == str(number) and "fleet.worker" in str(c.cmdline())
    )
