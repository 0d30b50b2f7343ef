"""The Messages tab: a home's events as exchanges, alerts and changes, to search and to export.

Events wait in the console's backlog, which is all that a home costs until a page asks. The `ledger`
then makes `rows` of them, and `matching` finds the exchange to which each belongs. `wording` names
what a row holds, `selection` filters the rows, and `answers` and `exports` are the routes.
"""
