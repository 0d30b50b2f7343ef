"""Scenarios: tests written as TOML files."""
