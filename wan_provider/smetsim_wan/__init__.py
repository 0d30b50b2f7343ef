"""The WAN provider: Network Time, and the link between the DCC and a hub."""
