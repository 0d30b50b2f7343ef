"""The API for test harnesses written in Python."""
