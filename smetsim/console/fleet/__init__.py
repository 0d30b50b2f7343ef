"""The console's view of a whole fleet.

`watching` keeps the homes that have been opened, and gives every event to `traffic` to be counted.
`answers` has the routes that read, and `actions` those that change many homes. Both reach the fleet
by a `link` of their own.
"""
