"""The partners' API as the page's server calls it, within one process."""

import ssl
from collections.abc import AsyncGenerator
from typing import Protocol

from ionowatch.v1 import api_pb2 as api


class Backend(Protocol):
    """The calls of api.proto, with the same limits. Each raises ApiError where gRPC gives a status.

    Call them in the event loop. Cancelling one stops its database query. A generator checks its request at
    its first step, and holds its place until it is closed, so use it within contextlib.aclosing.
    No call checks access: `admit` does, once for each request of a client.
    """

    @property
    def tls(self) -> ssl.SSLContext | None:
        """The TLS context that the page must listen with, if any.

        It asks for a client certificate wherever one is needed.
        """

    @property
    def needs_token(self) -> bool:
        """Whether `admit` refuses a visitor who has none."""

    @property
    def grpc_address(self) -> str:
        """HOST:PORT, with the port that was bound."""

    def admit(self, token: str, peer: str) -> str:
        """Count one request to the page, and return the partner's name, or "" for a visitor with no token.

        `peer` is the client's IP address, by which visitors are limited. Raises UNAUTHENTICATED, or
        RESOURCE_EXHAUSTED with retry_after_s.
        """

    async def list_stations(self, request: api.ListStationsRequest) -> api.ListStationsResponse: ...

    async def list_indices(self, request: api.ListIndicesRequest) -> api.ListIndicesResponse: ...

    async def get_series(self, request: api.GetSeriesRequest) -> api.GetSeriesResponse: ...

    def stream_series(
        self, request: api.StreamSeriesRequest, partner: str = ""
    ) -> AsyncGenerator[api.StreamSeriesResponse, None]: ...

    async def get_map(self, request: api.GetMapRequest) -> api.GetMapResponse: ...

    async def get_conditions(self, request: api.GetConditionsRequest) -> api.GetConditionsResponse: ...

    def subscribe_values(
        self, request: api.SubscribeValuesRequest, partner: str = ""
    ) -> AsyncGenerator[api.SubscribeValuesResponse, None]:
        """Stream live values.

        `partner` is what `admit` returned, and each has a share of the subscriptions.
        """

    def subscribe_alerts(
        self, request: api.SubscribeAlertsRequest, partner: str = ""
    ) -> AsyncGenerator[api.SubscribeAlertsResponse, None]: ...

    async def list_alerts(self, request: api.ListAlertsRequest) -> api.ListAlertsResponse: ...

    async def get_table(self, request: api.GetTableRequest) -> api.GetTableResponse: ...

    async def list_bubbles(self, request: api.ListBubblesRequest) -> api.ListBubblesResponse: ...

    async def list_drifts(self, request: api.ListDriftsRequest) -> api.ListDriftsResponse: ...

    async def get_station_forecast(
        self, request: api.GetStationForecastRequest
    ) -> api.GetStationForecastResponse: ...

    async def get_place_forecast(
        self, request: api.GetPlaceForecastRequest
    ) -> api.GetPlaceForecastResponse: ...

    async def get_forecast_map(self, request: api.GetForecastMapRequest) -> api.GetForecastMapResponse: ...

    async def get_outlook(self, request: api.GetOutlookRequest) -> api.GetOutlookResponse: ...

    async def list_nights(self, request: api.ListNightsRequest) -> api.ListNightsResponse: ...
