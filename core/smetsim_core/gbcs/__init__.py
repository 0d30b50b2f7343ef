"""The Great Britain Companion Specification on the wire."""
