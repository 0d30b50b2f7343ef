"""A test Smart Metering Key Infrastructure."""
