"""What the pytest fixtures are made of. Nothing here loads until a test asks for one."""

from smetsim.testing.network import NetworkHome
from smetsim.testing.sync import SyncHarness, SyncParty

__all__ = ["NetworkHome", "SyncHarness", "SyncParty"]
