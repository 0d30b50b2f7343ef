"""Behaviour that several kinds of device share."""
