"""Hosts: where nodes run."""
