"""GBCS messages and a home's events, made readable."""
