"""What the pytest fixtures are made of. Nothing here loads until a test asks for one."""

from smetsim.testing.faces import SyncHarness
from smetsim.testing.network import NetworkHome

__all__ = ["NetworkHome", "SyncHarness"]
