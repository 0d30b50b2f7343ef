"""Declared payload layouts, from which both the encoder and the decoder derive."""
