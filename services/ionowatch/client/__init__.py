"""A client of the gRPC API, described in docs/partner/api.md.

The names in `__all__` are public. Everything in the submodules may change.
"""

from ionowatch.client.calls import Client
from ionowatch.client.subscription import Subscription
from ionowatch.errors import ApiError

__all__ = ["ApiError", "Client", "Subscription"]
