"""Describing a home, and building its first state."""
