"""Writes the manual's reference pages from the code: `make docs`.

A page is prose around regions that run from `<!-- generated -->` to `<!-- end -->`. The module that
is named after the page has a `regions()`, which gives the text of each region in order. Names,
types and defaults come by introspection, and descriptions come from docstrings.
"""
