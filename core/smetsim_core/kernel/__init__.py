"""Nodes as state machines, and the events that go in and out of them."""
