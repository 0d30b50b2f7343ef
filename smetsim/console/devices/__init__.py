"""The Devices tab, and the Faults and snapshots tab: a home's state in words and users' units.

`listing` has every device. `sheet` has one, as `sections` that are made from what `inspect` gives.
"""
