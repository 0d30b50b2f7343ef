"""The manual. Its only code is `docs.generate`."""
