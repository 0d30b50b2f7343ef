"""Running nodes in virtual time. It does no I/O, and every host uses it."""
