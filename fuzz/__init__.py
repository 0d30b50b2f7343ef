"""Fuzzing of the parsers that take octets from outside."""
