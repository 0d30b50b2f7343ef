"""Measuring what a home uses, and charging for it. Both meters share it."""
