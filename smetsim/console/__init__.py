"""The web console: a page on which a tester watches a running home, and works on it.

`process` keeps a `WatchedHome` for each home, and `server` gives each request of the page to one
of the `routes`. A watched home is read through its `view`, and changed only by `actions`. Those are
steps of a scenario, which its `desk` runs one at a time and its journal records.
"""
