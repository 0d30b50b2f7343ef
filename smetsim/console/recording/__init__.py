"""The recording: what was done in the console, as a scenario."""
