"""Electricity Smart Metering Equipment."""
