"""Many whole homes behind one set of topics."""
