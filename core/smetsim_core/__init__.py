"""What every node shares: the GBCS wire format, the test SMKI, the kernel and common firmware."""
