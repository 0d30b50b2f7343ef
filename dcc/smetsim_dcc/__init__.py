"""The Data Communications Company: what stands between a party and its devices."""
