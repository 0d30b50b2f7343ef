"""Each GBCS use case, declared once."""
