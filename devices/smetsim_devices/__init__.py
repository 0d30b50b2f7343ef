"""The devices on a home's SMHAN."""
