"""The Communications Hub: the CHF and the GPF, on one Clock."""
