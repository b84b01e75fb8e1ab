from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class StationState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STATION_STATE_UNSPECIFIED: _ClassVar[StationState]
    STATION_STATE_ARCHIVED: _ClassVar[StationState]
    STATION_STATE_WAITING: _ClassVar[StationState]
    STATION_STATE_WARMING_UP: _ClassVar[StationState]
    STATION_STATE_LIVE: _ClassVar[StationState]
    STATION_STATE_DELAYED: _ClassVar[StationState]
    STATION_STATE_STALE: _ClassVar[StationState]

class Period(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PERIOD_UNSPECIFIED: _ClassVar[Period]
    PERIOD_HOUR: _ClassVar[Period]
    PERIOD_DAY: _ClassVar[Period]

class Condition(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CONDITION_UNSPECIFIED: _ClassVar[Condition]
    CONDITION_NO_DATA: _ClassVar[Condition]
    CONDITION_CALM: _ClassVar[Condition]
    CONDITION_SIGNALS_LOST: _ClassVar[Condition]
    CONDITION_MODERATE: _ClassVar[Condition]
    CONDITION_STRONG: _ClassVar[Condition]

class AlertKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ALERT_KIND_UNSPECIFIED: _ClassVar[AlertKind]
    ALERT_KIND_LEVEL: _ClassVar[AlertKind]
    ALERT_KIND_SILENCE: _ClassVar[AlertKind]
    ALERT_KIND_BUBBLE: _ClassVar[AlertKind]
    ALERT_KIND_NO_FORECAST: _ClassVar[AlertKind]

class Outlook(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OUTLOOK_UNSPECIFIED: _ClassVar[Outlook]
    OUTLOOK_NO_DATA: _ClassVar[Outlook]
    OUTLOOK_STALE: _ClassVar[Outlook]
    OUTLOOK_NOTHING_UPSTREAM: _ClassVar[Outlook]
    OUTLOOK_NO_DRIFT: _ClassVar[Outlook]
    OUTLOOK_CLEAR: _ClassVar[Outlook]
    OUTLOOK_EXPECTED: _ClassVar[Outlook]
    OUTLOOK_OVERHEAD: _ClassVar[Outlook]

class Verdict(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VERDICT_UNSPECIFIED: _ClassVar[Verdict]
    VERDICT_UNKNOWN: _ClassVar[Verdict]
    VERDICT_CLEAR: _ClassVar[Verdict]
    VERDICT_DISTURBED: _ClassVar[Verdict]

class Trust(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TRUST_UNSPECIFIED: _ClassVar[Trust]
    TRUST_NONE: _ClassVar[Trust]
    TRUST_LOW: _ClassVar[Trust]
    TRUST_MEDIUM: _ClassVar[Trust]
    TRUST_HIGH: _ClassVar[Trust]
STATION_STATE_UNSPECIFIED: StationState
STATION_STATE_ARCHIVED: StationState
STATION_STATE_WAITING: StationState
STATION_STATE_WARMING_UP: StationState
STATION_STATE_LIVE: StationState
STATION_STATE_DELAYED: StationState
STATION_STATE_STALE: StationState
PERIOD_UNSPECIFIED: Period
PERIOD_HOUR: Period
PERIOD_DAY: Period
CONDITION_UNSPECIFIED: Condition
CONDITION_NO_DATA: Condition
CONDITION_CALM: Condition
CONDITION_SIGNALS_LOST: Condition
CONDITION_MODERATE: Condition
CONDITION_STRONG: Condition
ALERT_KIND_UNSPECIFIED: AlertKind
ALERT_KIND_LEVEL: AlertKind
ALERT_KIND_SILENCE: AlertKind
ALERT_KIND_BUBBLE: AlertKind
ALERT_KIND_NO_FORECAST: AlertKind
OUTLOOK_UNSPECIFIED: Outlook
OUTLOOK_NO_DATA: Outlook
OUTLOOK_STALE: Outlook
OUTLOOK_NOTHING_UPSTREAM: Outlook
OUTLOOK_NO_DRIFT: Outlook
OUTLOOK_CLEAR: Outlook
OUTLOOK_EXPECTED: Outlook
OUTLOOK_OVERHEAD: Outlook
VERDICT_UNSPECIFIED: Verdict
VERDICT_UNKNOWN: Verdict
VERDICT_CLEAR: Verdict
VERDICT_DISTURBED: Verdict
TRUST_UNSPECIFIED: Trust
TRUST_NONE: Trust
TRUST_LOW: Trust
TRUST_MEDIUM: Trust
TRUST_HIGH: Trust

class Region(_message.Message):
    __slots__ = ("south_deg", "north_deg", "west_deg", "east_deg")
    SOUTH_DEG_FIELD_NUMBER: _ClassVar[int]
    NORTH_DEG_FIELD_NUMBER: _ClassVar[int]
    WEST_DEG_FIELD_NUMBER: _ClassVar[int]
    EAST_DEG_FIELD_NUMBER: _ClassVar[int]
    south_deg: float
    north_deg: float
    west_deg: float
    east_deg: float
    def __init__(self, south_deg: _Optional[float] = ..., north_deg: _Optional[float] = ..., west_deg: _Optional[float] = ..., east_deg: _Optional[float] = ...) -> None: ...

class Filter(_message.Message):
    __slots__ = ("indices", "stations", "satellites", "systems", "levels", "region", "settings")
    INDICES_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    SATELLITES_FIELD_NUMBER: _ClassVar[int]
    SYSTEMS_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    indices: _containers.RepeatedScalarFieldContainer[str]
    stations: _containers.RepeatedScalarFieldContainer[str]
    satellites: _containers.RepeatedScalarFieldContainer[str]
    systems: _containers.RepeatedScalarFieldContainer[str]
    levels: _containers.RepeatedScalarFieldContainer[str]
    region: Region
    settings: str
    def __init__(self, indices: _Optional[_Iterable[str]] = ..., stations: _Optional[_Iterable[str]] = ..., satellites: _Optional[_Iterable[str]] = ..., systems: _Optional[_Iterable[str]] = ..., levels: _Optional[_Iterable[str]] = ..., region: _Optional[_Union[Region, _Mapping]] = ..., settings: _Optional[str] = ...) -> None: ...

class Value(_message.Message):
    __slots__ = ("station", "satellite", "index", "start_gps", "window_s", "value", "level", "samples", "sampling_s", "elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg", "settings", "simulated")
    STATION_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    WINDOW_S_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SAMPLING_S_FIELD_NUMBER: _ClassVar[int]
    ELEVATION_DEG_FIELD_NUMBER: _ClassVar[int]
    AZIMUTH_DEG_FIELD_NUMBER: _ClassVar[int]
    IPP_LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    IPP_LON_DEG_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    station: str
    satellite: str
    index: str
    start_gps: str
    window_s: int
    value: float
    level: str
    samples: int
    sampling_s: float
    elevation_deg: float
    azimuth_deg: float
    ipp_lat_deg: float
    ipp_lon_deg: float
    settings: str
    simulated: bool
    def __init__(self, station: _Optional[str] = ..., satellite: _Optional[str] = ..., index: _Optional[str] = ..., start_gps: _Optional[str] = ..., window_s: _Optional[int] = ..., value: _Optional[float] = ..., level: _Optional[str] = ..., samples: _Optional[int] = ..., sampling_s: _Optional[float] = ..., elevation_deg: _Optional[float] = ..., azimuth_deg: _Optional[float] = ..., ipp_lat_deg: _Optional[float] = ..., ipp_lon_deg: _Optional[float] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class Station(_message.Message):
    __slots__ = ("name", "network", "lat_deg", "lon_deg", "state", "simulated", "last_epoch_gps", "silent_s", "first_day_gps", "last_day_gps", "reason", "silent_systems")
    class SilentSystemsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    LAST_EPOCH_GPS_FIELD_NUMBER: _ClassVar[int]
    SILENT_S_FIELD_NUMBER: _ClassVar[int]
    FIRST_DAY_GPS_FIELD_NUMBER: _ClassVar[int]
    LAST_DAY_GPS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    SILENT_SYSTEMS_FIELD_NUMBER: _ClassVar[int]
    name: str
    network: str
    lat_deg: float
    lon_deg: float
    state: StationState
    simulated: bool
    last_epoch_gps: str
    silent_s: float
    first_day_gps: str
    last_day_gps: str
    reason: str
    silent_systems: _containers.ScalarMap[str, str]
    def __init__(self, name: _Optional[str] = ..., network: _Optional[str] = ..., lat_deg: _Optional[float] = ..., lon_deg: _Optional[float] = ..., state: _Optional[_Union[StationState, str]] = ..., simulated: _Optional[bool] = ..., last_epoch_gps: _Optional[str] = ..., silent_s: _Optional[float] = ..., first_day_gps: _Optional[str] = ..., last_day_gps: _Optional[str] = ..., reason: _Optional[str] = ..., silent_systems: _Optional[_Mapping[str, str]] = ...) -> None: ...

class ListStationsRequest(_message.Message):
    __slots__ = ("networks", "region")
    NETWORKS_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    networks: _containers.RepeatedScalarFieldContainer[str]
    region: Region
    def __init__(self, networks: _Optional[_Iterable[str]] = ..., region: _Optional[_Union[Region, _Mapping]] = ...) -> None: ...

class ListStationsResponse(_message.Message):
    __slots__ = ("stations", "live_only")
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    LIVE_ONLY_FIELD_NUMBER: _ClassVar[int]
    stations: _containers.RepeatedCompositeFieldContainer[Station]
    live_only: bool
    def __init__(self, stations: _Optional[_Iterable[_Union[Station, _Mapping]]] = ..., live_only: _Optional[bool] = ...) -> None: ...

class Level(_message.Message):
    __slots__ = ("name", "up_to")
    NAME_FIELD_NUMBER: _ClassVar[int]
    UP_TO_FIELD_NUMBER: _ClassVar[int]
    name: str
    up_to: float
    def __init__(self, name: _Optional[str] = ..., up_to: _Optional[float] = ...) -> None: ...

class Index(_message.Message):
    __slots__ = ("name", "symbol", "unit", "window_s", "per_station", "levels", "groups", "titles")
    class TitlesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    WINDOW_S_FIELD_NUMBER: _ClassVar[int]
    PER_STATION_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    GROUPS_FIELD_NUMBER: _ClassVar[int]
    TITLES_FIELD_NUMBER: _ClassVar[int]
    name: str
    symbol: str
    unit: str
    window_s: int
    per_station: bool
    levels: _containers.RepeatedCompositeFieldContainer[Level]
    groups: _containers.RepeatedScalarFieldContainer[str]
    titles: _containers.ScalarMap[str, str]
    def __init__(self, name: _Optional[str] = ..., symbol: _Optional[str] = ..., unit: _Optional[str] = ..., window_s: _Optional[int] = ..., per_station: _Optional[bool] = ..., levels: _Optional[_Iterable[_Union[Level, _Mapping]]] = ..., groups: _Optional[_Iterable[str]] = ..., titles: _Optional[_Mapping[str, str]] = ...) -> None: ...

class ListIndicesRequest(_message.Message):
    __slots__ = ("settings",)
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    settings: str
    def __init__(self, settings: _Optional[str] = ...) -> None: ...

class ListIndicesResponse(_message.Message):
    __slots__ = ("indices", "settings", "known_settings")
    INDICES_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    KNOWN_SETTINGS_FIELD_NUMBER: _ClassVar[int]
    indices: _containers.RepeatedCompositeFieldContainer[Index]
    settings: str
    known_settings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, indices: _Optional[_Iterable[_Union[Index, _Mapping]]] = ..., settings: _Optional[str] = ..., known_settings: _Optional[_Iterable[str]] = ...) -> None: ...

class Summary(_message.Message):
    __slots__ = ("station", "index", "start_gps", "period_s", "count", "min", "mean", "max", "level", "level_counts", "settings", "simulated")
    class LevelCountsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    STATION_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    PERIOD_S_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    LEVEL_COUNTS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    station: str
    index: str
    start_gps: str
    period_s: int
    count: int
    min: float
    mean: float
    max: float
    level: str
    level_counts: _containers.ScalarMap[str, int]
    settings: str
    simulated: bool
    def __init__(self, station: _Optional[str] = ..., index: _Optional[str] = ..., start_gps: _Optional[str] = ..., period_s: _Optional[int] = ..., count: _Optional[int] = ..., min: _Optional[float] = ..., mean: _Optional[float] = ..., max: _Optional[float] = ..., level: _Optional[str] = ..., level_counts: _Optional[_Mapping[str, int]] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class GetSeriesRequest(_message.Message):
    __slots__ = ("filter", "from_gps", "to_gps", "period", "page_size", "page_token")
    FILTER_FIELD_NUMBER: _ClassVar[int]
    FROM_GPS_FIELD_NUMBER: _ClassVar[int]
    TO_GPS_FIELD_NUMBER: _ClassVar[int]
    PERIOD_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    filter: Filter
    from_gps: str
    to_gps: str
    period: Period
    page_size: int
    page_token: str
    def __init__(self, filter: _Optional[_Union[Filter, _Mapping]] = ..., from_gps: _Optional[str] = ..., to_gps: _Optional[str] = ..., period: _Optional[_Union[Period, str]] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class GetSeriesResponse(_message.Message):
    __slots__ = ("values", "summaries", "next_page_token")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    SUMMARIES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedCompositeFieldContainer[Value]
    summaries: _containers.RepeatedCompositeFieldContainer[Summary]
    next_page_token: str
    def __init__(self, values: _Optional[_Iterable[_Union[Value, _Mapping]]] = ..., summaries: _Optional[_Iterable[_Union[Summary, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class StreamSeriesRequest(_message.Message):
    __slots__ = ("filter", "from_gps", "to_gps", "period")
    FILTER_FIELD_NUMBER: _ClassVar[int]
    FROM_GPS_FIELD_NUMBER: _ClassVar[int]
    TO_GPS_FIELD_NUMBER: _ClassVar[int]
    PERIOD_FIELD_NUMBER: _ClassVar[int]
    filter: Filter
    from_gps: str
    to_gps: str
    period: Period
    def __init__(self, filter: _Optional[_Union[Filter, _Mapping]] = ..., from_gps: _Optional[str] = ..., to_gps: _Optional[str] = ..., period: _Optional[_Union[Period, str]] = ...) -> None: ...

class StreamSeriesResponse(_message.Message):
    __slots__ = ("values", "summaries")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    SUMMARIES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedCompositeFieldContainer[Value]
    summaries: _containers.RepeatedCompositeFieldContainer[Summary]
    def __init__(self, values: _Optional[_Iterable[_Union[Value, _Mapping]]] = ..., summaries: _Optional[_Iterable[_Union[Summary, _Mapping]]] = ...) -> None: ...

class GetMapRequest(_message.Message):
    __slots__ = ("filter", "time_gps", "grid_deg")
    FILTER_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    GRID_DEG_FIELD_NUMBER: _ClassVar[int]
    filter: Filter
    time_gps: str
    grid_deg: float
    def __init__(self, filter: _Optional[_Union[Filter, _Mapping]] = ..., time_gps: _Optional[str] = ..., grid_deg: _Optional[float] = ...) -> None: ...

class MapPoint(_message.Message):
    __slots__ = ("lat_deg", "lon_deg", "value")
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    lat_deg: float
    lon_deg: float
    value: Value
    def __init__(self, lat_deg: _Optional[float] = ..., lon_deg: _Optional[float] = ..., value: _Optional[_Union[Value, _Mapping]] = ...) -> None: ...

class MapCell(_message.Message):
    __slots__ = ("region", "count", "mean", "max", "level", "settings", "simulated")
    REGION_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    region: Region
    count: int
    mean: float
    max: float
    level: str
    settings: str
    simulated: bool
    def __init__(self, region: _Optional[_Union[Region, _Mapping]] = ..., count: _Optional[int] = ..., mean: _Optional[float] = ..., max: _Optional[float] = ..., level: _Optional[str] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class GetMapResponse(_message.Message):
    __slots__ = ("points", "cells", "time_gps", "reason", "expected_in_s")
    POINTS_FIELD_NUMBER: _ClassVar[int]
    CELLS_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_IN_S_FIELD_NUMBER: _ClassVar[int]
    points: _containers.RepeatedCompositeFieldContainer[MapPoint]
    cells: _containers.RepeatedCompositeFieldContainer[MapCell]
    time_gps: str
    reason: str
    expected_in_s: int
    def __init__(self, points: _Optional[_Iterable[_Union[MapPoint, _Mapping]]] = ..., cells: _Optional[_Iterable[_Union[MapCell, _Mapping]]] = ..., time_gps: _Optional[str] = ..., reason: _Optional[str] = ..., expected_in_s: _Optional[int] = ...) -> None: ...

class GetConditionsRequest(_message.Message):
    __slots__ = ("lat_deg", "lon_deg", "radius_km", "time_gps", "indices", "settings")
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    RADIUS_KM_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    INDICES_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    lat_deg: float
    lon_deg: float
    radius_km: float
    time_gps: str
    indices: _containers.RepeatedScalarFieldContainer[str]
    settings: str
    def __init__(self, lat_deg: _Optional[float] = ..., lon_deg: _Optional[float] = ..., radius_km: _Optional[float] = ..., time_gps: _Optional[str] = ..., indices: _Optional[_Iterable[str]] = ..., settings: _Optional[str] = ...) -> None: ...

class IndexConditions(_message.Message):
    __slots__ = ("index", "condition", "count", "worst")
    INDEX_FIELD_NUMBER: _ClassVar[int]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    WORST_FIELD_NUMBER: _ClassVar[int]
    index: str
    condition: Condition
    count: int
    worst: Value
    def __init__(self, index: _Optional[str] = ..., condition: _Optional[_Union[Condition, str]] = ..., count: _Optional[int] = ..., worst: _Optional[_Union[Value, _Mapping]] = ...) -> None: ...

class SystemConditions(_message.Message):
    __slots__ = ("system", "condition", "count", "slips")
    SYSTEM_FIELD_NUMBER: _ClassVar[int]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    SLIPS_FIELD_NUMBER: _ClassVar[int]
    system: str
    condition: Condition
    count: int
    slips: int
    def __init__(self, system: _Optional[str] = ..., condition: _Optional[_Union[Condition, str]] = ..., count: _Optional[int] = ..., slips: _Optional[int] = ...) -> None: ...

class GetConditionsResponse(_message.Message):
    __slots__ = ("condition", "indices", "systems", "slips", "lost_signals", "stations", "missing_stations", "time_gps", "settings", "simulated")
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    INDICES_FIELD_NUMBER: _ClassVar[int]
    SYSTEMS_FIELD_NUMBER: _ClassVar[int]
    SLIPS_FIELD_NUMBER: _ClassVar[int]
    LOST_SIGNALS_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    MISSING_STATIONS_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    condition: Condition
    indices: _containers.RepeatedCompositeFieldContainer[IndexConditions]
    systems: _containers.RepeatedCompositeFieldContainer[SystemConditions]
    slips: int
    lost_signals: int
    stations: _containers.RepeatedScalarFieldContainer[str]
    missing_stations: _containers.RepeatedScalarFieldContainer[str]
    time_gps: str
    settings: str
    simulated: bool
    def __init__(self, condition: _Optional[_Union[Condition, str]] = ..., indices: _Optional[_Iterable[_Union[IndexConditions, _Mapping]]] = ..., systems: _Optional[_Iterable[_Union[SystemConditions, _Mapping]]] = ..., slips: _Optional[int] = ..., lost_signals: _Optional[int] = ..., stations: _Optional[_Iterable[str]] = ..., missing_stations: _Optional[_Iterable[str]] = ..., time_gps: _Optional[str] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class SubscribeValuesRequest(_message.Message):
    __slots__ = ("filter",)
    FILTER_FIELD_NUMBER: _ClassVar[int]
    filter: Filter
    def __init__(self, filter: _Optional[_Union[Filter, _Mapping]] = ...) -> None: ...

class SubscribeValuesResponse(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedCompositeFieldContainer[Value]
    def __init__(self, values: _Optional[_Iterable[_Union[Value, _Mapping]]] = ...) -> None: ...

class Alert(_message.Message):
    __slots__ = ("id", "rule", "kind", "station", "index", "level", "worst_value", "satellite", "raised_gps", "cleared_gps", "simulated", "reason", "system", "arrival_gps")
    ID_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    WORST_VALUE_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    RAISED_GPS_FIELD_NUMBER: _ClassVar[int]
    CLEARED_GPS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    SYSTEM_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_GPS_FIELD_NUMBER: _ClassVar[int]
    id: str
    rule: str
    kind: AlertKind
    station: str
    index: str
    level: str
    worst_value: float
    satellite: str
    raised_gps: str
    cleared_gps: str
    simulated: bool
    reason: str
    system: str
    arrival_gps: str
    def __init__(self, id: _Optional[str] = ..., rule: _Optional[str] = ..., kind: _Optional[_Union[AlertKind, str]] = ..., station: _Optional[str] = ..., index: _Optional[str] = ..., level: _Optional[str] = ..., worst_value: _Optional[float] = ..., satellite: _Optional[str] = ..., raised_gps: _Optional[str] = ..., cleared_gps: _Optional[str] = ..., simulated: _Optional[bool] = ..., reason: _Optional[str] = ..., system: _Optional[str] = ..., arrival_gps: _Optional[str] = ...) -> None: ...

class SubscribeAlertsRequest(_message.Message):
    __slots__ = ("stations", "rules")
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    stations: _containers.RepeatedScalarFieldContainer[str]
    rules: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, stations: _Optional[_Iterable[str]] = ..., rules: _Optional[_Iterable[str]] = ...) -> None: ...

class SubscribeAlertsResponse(_message.Message):
    __slots__ = ("alerts",)
    ALERTS_FIELD_NUMBER: _ClassVar[int]
    alerts: _containers.RepeatedCompositeFieldContainer[Alert]
    def __init__(self, alerts: _Optional[_Iterable[_Union[Alert, _Mapping]]] = ...) -> None: ...

class ListAlertsRequest(_message.Message):
    __slots__ = ("stations", "rules", "from_gps", "to_gps", "active_only", "page_size", "page_token")
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    FROM_GPS_FIELD_NUMBER: _ClassVar[int]
    TO_GPS_FIELD_NUMBER: _ClassVar[int]
    ACTIVE_ONLY_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    stations: _containers.RepeatedScalarFieldContainer[str]
    rules: _containers.RepeatedScalarFieldContainer[str]
    from_gps: str
    to_gps: str
    active_only: bool
    page_size: int
    page_token: str
    def __init__(self, stations: _Optional[_Iterable[str]] = ..., rules: _Optional[_Iterable[str]] = ..., from_gps: _Optional[str] = ..., to_gps: _Optional[str] = ..., active_only: _Optional[bool] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListAlertsResponse(_message.Message):
    __slots__ = ("alerts", "next_page_token")
    ALERTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    alerts: _containers.RepeatedCompositeFieldContainer[Alert]
    next_page_token: str
    def __init__(self, alerts: _Optional[_Iterable[_Union[Alert, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class GetTableRequest(_message.Message):
    __slots__ = ("table", "from_gps", "to_gps", "stations", "satellites", "settings", "page_size", "page_token")
    TABLE_FIELD_NUMBER: _ClassVar[int]
    FROM_GPS_FIELD_NUMBER: _ClassVar[int]
    TO_GPS_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    SATELLITES_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    table: str
    from_gps: str
    to_gps: str
    stations: _containers.RepeatedScalarFieldContainer[str]
    satellites: _containers.RepeatedScalarFieldContainer[str]
    settings: str
    page_size: int
    page_token: str
    def __init__(self, table: _Optional[str] = ..., from_gps: _Optional[str] = ..., to_gps: _Optional[str] = ..., stations: _Optional[_Iterable[str]] = ..., satellites: _Optional[_Iterable[str]] = ..., settings: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class TableColumn(_message.Message):
    __slots__ = ("name", "kind", "unit", "meaning")
    NAME_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    MEANING_FIELD_NUMBER: _ClassVar[int]
    name: str
    kind: str
    unit: str
    meaning: str
    def __init__(self, name: _Optional[str] = ..., kind: _Optional[str] = ..., unit: _Optional[str] = ..., meaning: _Optional[str] = ...) -> None: ...

class TableRow(_message.Message):
    __slots__ = ("station", "satellite", "start_gps", "numbers", "texts", "settings", "simulated")
    class NumbersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class TextsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    STATION_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    NUMBERS_FIELD_NUMBER: _ClassVar[int]
    TEXTS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    station: str
    satellite: str
    start_gps: str
    numbers: _containers.ScalarMap[str, float]
    texts: _containers.ScalarMap[str, str]
    settings: str
    simulated: bool
    def __init__(self, station: _Optional[str] = ..., satellite: _Optional[str] = ..., start_gps: _Optional[str] = ..., numbers: _Optional[_Mapping[str, float]] = ..., texts: _Optional[_Mapping[str, str]] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class GetTableResponse(_message.Message):
    __slots__ = ("columns", "span_s", "rows", "next_page_token", "time_column")
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    SPAN_S_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    TIME_COLUMN_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.RepeatedCompositeFieldContainer[TableColumn]
    span_s: int
    rows: _containers.RepeatedCompositeFieldContainer[TableRow]
    next_page_token: str
    time_column: str
    def __init__(self, columns: _Optional[_Iterable[_Union[TableColumn, _Mapping]]] = ..., span_s: _Optional[int] = ..., rows: _Optional[_Iterable[_Union[TableRow, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., time_column: _Optional[str] = ...) -> None: ...

class Bubble(_message.Message):
    __slots__ = ("station", "satellite", "start_gps", "end_gps", "local_time", "depth_tecu", "peak_roti", "slips", "ipp_lat_deg", "ipp_lon_deg", "dip_lat_deg", "settings", "simulated", "ending")
    STATION_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    END_GPS_FIELD_NUMBER: _ClassVar[int]
    LOCAL_TIME_FIELD_NUMBER: _ClassVar[int]
    DEPTH_TECU_FIELD_NUMBER: _ClassVar[int]
    PEAK_ROTI_FIELD_NUMBER: _ClassVar[int]
    SLIPS_FIELD_NUMBER: _ClassVar[int]
    IPP_LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    IPP_LON_DEG_FIELD_NUMBER: _ClassVar[int]
    DIP_LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    ENDING_FIELD_NUMBER: _ClassVar[int]
    station: str
    satellite: str
    start_gps: str
    end_gps: str
    local_time: float
    depth_tecu: float
    peak_roti: float
    slips: int
    ipp_lat_deg: float
    ipp_lon_deg: float
    dip_lat_deg: float
    settings: str
    simulated: bool
    ending: str
    def __init__(self, station: _Optional[str] = ..., satellite: _Optional[str] = ..., start_gps: _Optional[str] = ..., end_gps: _Optional[str] = ..., local_time: _Optional[float] = ..., depth_tecu: _Optional[float] = ..., peak_roti: _Optional[float] = ..., slips: _Optional[int] = ..., ipp_lat_deg: _Optional[float] = ..., ipp_lon_deg: _Optional[float] = ..., dip_lat_deg: _Optional[float] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ..., ending: _Optional[str] = ...) -> None: ...

class ListBubblesRequest(_message.Message):
    __slots__ = ("from_gps", "to_gps", "stations", "satellites", "region", "settings", "page_size", "page_token")
    FROM_GPS_FIELD_NUMBER: _ClassVar[int]
    TO_GPS_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    SATELLITES_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    from_gps: str
    to_gps: str
    stations: _containers.RepeatedScalarFieldContainer[str]
    satellites: _containers.RepeatedScalarFieldContainer[str]
    region: Region
    settings: str
    page_size: int
    page_token: str
    def __init__(self, from_gps: _Optional[str] = ..., to_gps: _Optional[str] = ..., stations: _Optional[_Iterable[str]] = ..., satellites: _Optional[_Iterable[str]] = ..., region: _Optional[_Union[Region, _Mapping]] = ..., settings: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListBubblesResponse(_message.Message):
    __slots__ = ("bubbles", "next_page_token")
    BUBBLES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    bubbles: _containers.RepeatedCompositeFieldContainer[Bubble]
    next_page_token: str
    def __init__(self, bubbles: _Optional[_Iterable[_Union[Bubble, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class Drift(_message.Message):
    __slots__ = ("station", "start_gps", "end_gps", "east_m_per_s", "uncertainty_m_per_s", "tilt_deg", "satellites", "lat_deg", "lon_deg", "settings", "simulated", "network_east_m_per_s", "network_uncertainty_m_per_s", "network_stations")
    STATION_FIELD_NUMBER: _ClassVar[int]
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    END_GPS_FIELD_NUMBER: _ClassVar[int]
    EAST_M_PER_S_FIELD_NUMBER: _ClassVar[int]
    UNCERTAINTY_M_PER_S_FIELD_NUMBER: _ClassVar[int]
    TILT_DEG_FIELD_NUMBER: _ClassVar[int]
    SATELLITES_FIELD_NUMBER: _ClassVar[int]
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    NETWORK_EAST_M_PER_S_FIELD_NUMBER: _ClassVar[int]
    NETWORK_UNCERTAINTY_M_PER_S_FIELD_NUMBER: _ClassVar[int]
    NETWORK_STATIONS_FIELD_NUMBER: _ClassVar[int]
    station: str
    start_gps: str
    end_gps: str
    east_m_per_s: float
    uncertainty_m_per_s: float
    tilt_deg: float
    satellites: int
    lat_deg: float
    lon_deg: float
    settings: str
    simulated: bool
    network_east_m_per_s: float
    network_uncertainty_m_per_s: float
    network_stations: int
    def __init__(self, station: _Optional[str] = ..., start_gps: _Optional[str] = ..., end_gps: _Optional[str] = ..., east_m_per_s: _Optional[float] = ..., uncertainty_m_per_s: _Optional[float] = ..., tilt_deg: _Optional[float] = ..., satellites: _Optional[int] = ..., lat_deg: _Optional[float] = ..., lon_deg: _Optional[float] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ..., network_east_m_per_s: _Optional[float] = ..., network_uncertainty_m_per_s: _Optional[float] = ..., network_stations: _Optional[int] = ...) -> None: ...

class ListDriftsRequest(_message.Message):
    __slots__ = ("from_gps", "to_gps", "stations", "region", "settings", "page_size", "page_token")
    FROM_GPS_FIELD_NUMBER: _ClassVar[int]
    TO_GPS_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    from_gps: str
    to_gps: str
    stations: _containers.RepeatedScalarFieldContainer[str]
    region: Region
    settings: str
    page_size: int
    page_token: str
    def __init__(self, from_gps: _Optional[str] = ..., to_gps: _Optional[str] = ..., stations: _Optional[_Iterable[str]] = ..., region: _Optional[_Union[Region, _Mapping]] = ..., settings: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListDriftsResponse(_message.Message):
    __slots__ = ("drifts", "next_page_token")
    DRIFTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    drifts: _containers.RepeatedCompositeFieldContainer[Drift]
    next_page_token: str
    def __init__(self, drifts: _Optional[_Iterable[_Union[Drift, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ForecastScore(_message.Message):
    __slots__ = ("lead_s", "count", "error", "persistence_error")
    LEAD_S_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    PERSISTENCE_ERROR_FIELD_NUMBER: _ClassVar[int]
    lead_s: int
    count: int
    error: float
    persistence_error: float
    def __init__(self, lead_s: _Optional[int] = ..., count: _Optional[int] = ..., error: _Optional[float] = ..., persistence_error: _Optional[float] = ...) -> None: ...

class ForecastIssue(_message.Message):
    __slots__ = ("issued_gps", "stale", "scores", "scored_stations", "settings", "simulated")
    ISSUED_GPS_FIELD_NUMBER: _ClassVar[int]
    STALE_FIELD_NUMBER: _ClassVar[int]
    SCORES_FIELD_NUMBER: _ClassVar[int]
    SCORED_STATIONS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    issued_gps: str
    stale: bool
    scores: _containers.RepeatedCompositeFieldContainer[ForecastScore]
    scored_stations: _containers.RepeatedScalarFieldContainer[str]
    settings: str
    simulated: bool
    def __init__(self, issued_gps: _Optional[str] = ..., stale: _Optional[bool] = ..., scores: _Optional[_Iterable[_Union[ForecastScore, _Mapping]]] = ..., scored_stations: _Optional[_Iterable[str]] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class GetStationForecastRequest(_message.Message):
    __slots__ = ("station", "time_gps", "settings")
    STATION_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    station: str
    time_gps: str
    settings: str
    def __init__(self, station: _Optional[str] = ..., time_gps: _Optional[str] = ..., settings: _Optional[str] = ...) -> None: ...

class SatelliteForecast(_message.Message):
    __slots__ = ("satellite", "start_gps", "roti", "level", "elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg")
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    ROTI_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    ELEVATION_DEG_FIELD_NUMBER: _ClassVar[int]
    AZIMUTH_DEG_FIELD_NUMBER: _ClassVar[int]
    IPP_LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    IPP_LON_DEG_FIELD_NUMBER: _ClassVar[int]
    satellite: str
    start_gps: str
    roti: float
    level: str
    elevation_deg: float
    azimuth_deg: float
    ipp_lat_deg: float
    ipp_lon_deg: float
    def __init__(self, satellite: _Optional[str] = ..., start_gps: _Optional[str] = ..., roti: _Optional[float] = ..., level: _Optional[str] = ..., elevation_deg: _Optional[float] = ..., azimuth_deg: _Optional[float] = ..., ipp_lat_deg: _Optional[float] = ..., ipp_lon_deg: _Optional[float] = ...) -> None: ...

class GetStationForecastResponse(_message.Message):
    __slots__ = ("issue", "station", "satellites")
    ISSUE_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    SATELLITES_FIELD_NUMBER: _ClassVar[int]
    issue: ForecastIssue
    station: str
    satellites: _containers.RepeatedCompositeFieldContainer[SatelliteForecast]
    def __init__(self, issue: _Optional[_Union[ForecastIssue, _Mapping]] = ..., station: _Optional[str] = ..., satellites: _Optional[_Iterable[_Union[SatelliteForecast, _Mapping]]] = ...) -> None: ...

class GetPlaceForecastRequest(_message.Message):
    __slots__ = ("lat_deg", "lon_deg", "time_gps", "settings")
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    lat_deg: float
    lon_deg: float
    time_gps: str
    settings: str
    def __init__(self, lat_deg: _Optional[float] = ..., lon_deg: _Optional[float] = ..., time_gps: _Optional[str] = ..., settings: _Optional[str] = ...) -> None: ...

class ForecastStep(_message.Message):
    __slots__ = ("start_gps", "roti", "level")
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    ROTI_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    start_gps: str
    roti: float
    level: str
    def __init__(self, start_gps: _Optional[str] = ..., roti: _Optional[float] = ..., level: _Optional[str] = ...) -> None: ...

class GetPlaceForecastResponse(_message.Message):
    __slots__ = ("issue", "outlook", "arrival_gps", "steps", "east_m_per_s", "tilt_deg", "stations")
    ISSUE_FIELD_NUMBER: _ClassVar[int]
    OUTLOOK_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_GPS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    EAST_M_PER_S_FIELD_NUMBER: _ClassVar[int]
    TILT_DEG_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    issue: ForecastIssue
    outlook: Outlook
    arrival_gps: str
    steps: _containers.RepeatedCompositeFieldContainer[ForecastStep]
    east_m_per_s: float
    tilt_deg: float
    stations: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, issue: _Optional[_Union[ForecastIssue, _Mapping]] = ..., outlook: _Optional[_Union[Outlook, str]] = ..., arrival_gps: _Optional[str] = ..., steps: _Optional[_Iterable[_Union[ForecastStep, _Mapping]]] = ..., east_m_per_s: _Optional[float] = ..., tilt_deg: _Optional[float] = ..., stations: _Optional[_Iterable[str]] = ...) -> None: ...

class GetForecastMapRequest(_message.Message):
    __slots__ = ("region", "grid_deg", "time_gps", "settings")
    REGION_FIELD_NUMBER: _ClassVar[int]
    GRID_DEG_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    region: Region
    grid_deg: float
    time_gps: str
    settings: str
    def __init__(self, region: _Optional[_Union[Region, _Mapping]] = ..., grid_deg: _Optional[float] = ..., time_gps: _Optional[str] = ..., settings: _Optional[str] = ...) -> None: ...

class ForecastFrame(_message.Message):
    __slots__ = ("start_gps", "lat_deg", "lon_deg", "roti")
    START_GPS_FIELD_NUMBER: _ClassVar[int]
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    ROTI_FIELD_NUMBER: _ClassVar[int]
    start_gps: str
    lat_deg: _containers.RepeatedScalarFieldContainer[float]
    lon_deg: _containers.RepeatedScalarFieldContainer[float]
    roti: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, start_gps: _Optional[str] = ..., lat_deg: _Optional[_Iterable[float]] = ..., lon_deg: _Optional[_Iterable[float]] = ..., roti: _Optional[_Iterable[float]] = ...) -> None: ...

class GetForecastMapResponse(_message.Message):
    __slots__ = ("issue", "grid_deg", "frames")
    ISSUE_FIELD_NUMBER: _ClassVar[int]
    GRID_DEG_FIELD_NUMBER: _ClassVar[int]
    FRAMES_FIELD_NUMBER: _ClassVar[int]
    issue: ForecastIssue
    grid_deg: float
    frames: _containers.RepeatedCompositeFieldContainer[ForecastFrame]
    def __init__(self, issue: _Optional[_Union[ForecastIssue, _Mapping]] = ..., grid_deg: _Optional[float] = ..., frames: _Optional[_Iterable[_Union[ForecastFrame, _Mapping]]] = ...) -> None: ...

class GetOutlookRequest(_message.Message):
    __slots__ = ("lat_deg", "lon_deg", "time_gps", "settings", "time_zone", "nights", "skip_forecast")
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    NIGHTS_FIELD_NUMBER: _ClassVar[int]
    SKIP_FORECAST_FIELD_NUMBER: _ClassVar[int]
    lat_deg: float
    lon_deg: float
    time_gps: str
    settings: str
    time_zone: str
    nights: int
    skip_forecast: bool
    def __init__(self, lat_deg: _Optional[float] = ..., lon_deg: _Optional[float] = ..., time_gps: _Optional[str] = ..., settings: _Optional[str] = ..., time_zone: _Optional[str] = ..., nights: _Optional[int] = ..., skip_forecast: _Optional[bool] = ...) -> None: ...

class SatelliteOutlook(_message.Message):
    __slots__ = ("satellite", "elevation_deg", "azimuth_deg", "harm", "hit", "lost")
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    ELEVATION_DEG_FIELD_NUMBER: _ClassVar[int]
    AZIMUTH_DEG_FIELD_NUMBER: _ClassVar[int]
    HARM_FIELD_NUMBER: _ClassVar[int]
    HIT_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    satellite: str
    elevation_deg: float
    azimuth_deg: float
    harm: float
    hit: bool
    lost: bool
    def __init__(self, satellite: _Optional[str] = ..., elevation_deg: _Optional[float] = ..., azimuth_deg: _Optional[float] = ..., harm: _Optional[float] = ..., hit: _Optional[bool] = ..., lost: _Optional[bool] = ...) -> None: ...

class SystemOutlook(_message.Message):
    __slots__ = ("system", "satellites", "hit")
    SYSTEM_FIELD_NUMBER: _ClassVar[int]
    SATELLITES_FIELD_NUMBER: _ClassVar[int]
    HIT_FIELD_NUMBER: _ClassVar[int]
    system: str
    satellites: int
    hit: int
    def __init__(self, system: _Optional[str] = ..., satellites: _Optional[int] = ..., hit: _Optional[int] = ...) -> None: ...

class NightHour(_message.Message):
    __slots__ = ("local_time", "level", "measured_min", "disturbed_min")
    LOCAL_TIME_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MIN_FIELD_NUMBER: _ClassVar[int]
    DISTURBED_MIN_FIELD_NUMBER: _ClassVar[int]
    local_time: str
    level: str
    measured_min: int
    disturbed_min: int
    def __init__(self, local_time: _Optional[str] = ..., level: _Optional[str] = ..., measured_min: _Optional[int] = ..., disturbed_min: _Optional[int] = ...) -> None: ...

class Night(_message.Message):
    __slots__ = ("date", "level", "measured_min", "disturbed_min", "stations", "peak_impact", "peak_station", "peak_gps", "hours", "settings", "simulated")
    DATE_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MEASURED_MIN_FIELD_NUMBER: _ClassVar[int]
    DISTURBED_MIN_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    PEAK_IMPACT_FIELD_NUMBER: _ClassVar[int]
    PEAK_STATION_FIELD_NUMBER: _ClassVar[int]
    PEAK_GPS_FIELD_NUMBER: _ClassVar[int]
    HOURS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    date: str
    level: str
    measured_min: int
    disturbed_min: int
    stations: int
    peak_impact: float
    peak_station: str
    peak_gps: str
    hours: _containers.RepeatedCompositeFieldContainer[NightHour]
    settings: str
    simulated: bool
    def __init__(self, date: _Optional[str] = ..., level: _Optional[str] = ..., measured_min: _Optional[int] = ..., disturbed_min: _Optional[int] = ..., stations: _Optional[int] = ..., peak_impact: _Optional[float] = ..., peak_station: _Optional[str] = ..., peak_gps: _Optional[str] = ..., hours: _Optional[_Iterable[_Union[NightHour, _Mapping]]] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class GetOutlookResponse(_message.Message):
    __slots__ = ("time_gps", "verdict", "impact", "level", "ahead", "forecast", "arrival_gps", "trust", "distance_km", "age_s", "stations", "reason", "satellites", "systems", "hit_satellites", "hit_systems", "nights", "disturbed_hours", "time_zone", "live_only", "settings", "simulated")
    TIME_GPS_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    IMPACT_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    AHEAD_FIELD_NUMBER: _ClassVar[int]
    FORECAST_FIELD_NUMBER: _ClassVar[int]
    ARRIVAL_GPS_FIELD_NUMBER: _ClassVar[int]
    TRUST_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_KM_FIELD_NUMBER: _ClassVar[int]
    AGE_S_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    SATELLITES_FIELD_NUMBER: _ClassVar[int]
    SYSTEMS_FIELD_NUMBER: _ClassVar[int]
    HIT_SATELLITES_FIELD_NUMBER: _ClassVar[int]
    HIT_SYSTEMS_FIELD_NUMBER: _ClassVar[int]
    NIGHTS_FIELD_NUMBER: _ClassVar[int]
    DISTURBED_HOURS_FIELD_NUMBER: _ClassVar[int]
    TIME_ZONE_FIELD_NUMBER: _ClassVar[int]
    LIVE_ONLY_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    time_gps: str
    verdict: Verdict
    impact: float
    level: str
    ahead: Verdict
    forecast: Outlook
    arrival_gps: str
    trust: Trust
    distance_km: float
    age_s: float
    stations: _containers.RepeatedScalarFieldContainer[str]
    reason: str
    satellites: _containers.RepeatedCompositeFieldContainer[SatelliteOutlook]
    systems: _containers.RepeatedCompositeFieldContainer[SystemOutlook]
    hit_satellites: _containers.RepeatedScalarFieldContainer[str]
    hit_systems: _containers.RepeatedScalarFieldContainer[str]
    nights: _containers.RepeatedCompositeFieldContainer[Night]
    disturbed_hours: _containers.RepeatedScalarFieldContainer[str]
    time_zone: str
    live_only: bool
    settings: str
    simulated: bool
    def __init__(self, time_gps: _Optional[str] = ..., verdict: _Optional[_Union[Verdict, str]] = ..., impact: _Optional[float] = ..., level: _Optional[str] = ..., ahead: _Optional[_Union[Verdict, str]] = ..., forecast: _Optional[_Union[Outlook, str]] = ..., arrival_gps: _Optional[str] = ..., trust: _Optional[_Union[Trust, str]] = ..., distance_km: _Optional[float] = ..., age_s: _Optional[float] = ..., stations: _Optional[_Iterable[str]] = ..., reason: _Optional[str] = ..., satellites: _Optional[_Iterable[_Union[SatelliteOutlook, _Mapping]]] = ..., systems: _Optional[_Iterable[_Union[SystemOutlook, _Mapping]]] = ..., hit_satellites: _Optional[_Iterable[str]] = ..., hit_systems: _Optional[_Iterable[str]] = ..., nights: _Optional[_Iterable[_Union[Night, _Mapping]]] = ..., disturbed_hours: _Optional[_Iterable[str]] = ..., time_zone: _Optional[str] = ..., live_only: _Optional[bool] = ..., settings: _Optional[str] = ..., simulated: _Optional[bool] = ...) -> None: ...

class ListNightsRequest(_message.Message):
    __slots__ = ("stations", "settings", "page_size", "page_token")
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    stations: _containers.RepeatedScalarFieldContainer[str]
    settings: str
    page_size: int
    page_token: str
    def __init__(self, stations: _Optional[_Iterable[str]] = ..., settings: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListNightsResponse(_message.Message):
    __slots__ = ("nights", "next_page_token")
    NIGHTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    nights: _containers.RepeatedCompositeFieldContainer[Night]
    next_page_token: str
    def __init__(self, nights: _Optional[_Iterable[_Union[Night, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ExplainEmptyRequest(_message.Message):
    __slots__ = ("list_stations", "get_series", "get_table", "get_map", "get_conditions", "list_alerts", "subscribe_values", "subscribe_alerts", "list_bubbles", "list_drifts", "get_station_forecast", "get_place_forecast", "get_forecast_map", "list_nights")
    LIST_STATIONS_FIELD_NUMBER: _ClassVar[int]
    GET_SERIES_FIELD_NUMBER: _ClassVar[int]
    GET_TABLE_FIELD_NUMBER: _ClassVar[int]
    GET_MAP_FIELD_NUMBER: _ClassVar[int]
    GET_CONDITIONS_FIELD_NUMBER: _ClassVar[int]
    LIST_ALERTS_FIELD_NUMBER: _ClassVar[int]
    SUBSCRIBE_VALUES_FIELD_NUMBER: _ClassVar[int]
    SUBSCRIBE_ALERTS_FIELD_NUMBER: _ClassVar[int]
    LIST_BUBBLES_FIELD_NUMBER: _ClassVar[int]
    LIST_DRIFTS_FIELD_NUMBER: _ClassVar[int]
    GET_STATION_FORECAST_FIELD_NUMBER: _ClassVar[int]
    GET_PLACE_FORECAST_FIELD_NUMBER: _ClassVar[int]
    GET_FORECAST_MAP_FIELD_NUMBER: _ClassVar[int]
    LIST_NIGHTS_FIELD_NUMBER: _ClassVar[int]
    list_stations: ListStationsRequest
    get_series: GetSeriesRequest
    get_table: GetTableRequest
    get_map: GetMapRequest
    get_conditions: GetConditionsRequest
    list_alerts: ListAlertsRequest
    subscribe_values: SubscribeValuesRequest
    subscribe_alerts: SubscribeAlertsRequest
    list_bubbles: ListBubblesRequest
    list_drifts: ListDriftsRequest
    get_station_forecast: GetStationForecastRequest
    get_place_forecast: GetPlaceForecastRequest
    get_forecast_map: GetForecastMapRequest
    list_nights: ListNightsRequest
    def __init__(self, list_stations: _Optional[_Union[ListStationsRequest, _Mapping]] = ..., get_series: _Optional[_Union[GetSeriesRequest, _Mapping]] = ..., get_table: _Optional[_Union[GetTableRequest, _Mapping]] = ..., get_map: _Optional[_Union[GetMapRequest, _Mapping]] = ..., get_conditions: _Optional[_Union[GetConditionsRequest, _Mapping]] = ..., list_alerts: _Optional[_Union[ListAlertsRequest, _Mapping]] = ..., subscribe_values: _Optional[_Union[SubscribeValuesRequest, _Mapping]] = ..., subscribe_alerts: _Optional[_Union[SubscribeAlertsRequest, _Mapping]] = ..., list_bubbles: _Optional[_Union[ListBubblesRequest, _Mapping]] = ..., list_drifts: _Optional[_Union[ListDriftsRequest, _Mapping]] = ..., get_station_forecast: _Optional[_Union[GetStationForecastRequest, _Mapping]] = ..., get_place_forecast: _Optional[_Union[GetPlaceForecastRequest, _Mapping]] = ..., get_forecast_map: _Optional[_Union[GetForecastMapRequest, _Mapping]] = ..., list_nights: _Optional[_Union[ListNightsRequest, _Mapping]] = ...) -> None: ...

class ExplainEmptyResponse(_message.Message):
    __slots__ = ("reasons",)
    REASONS_FIELD_NUMBER: _ClassVar[int]
    reasons: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, reasons: _Optional[_Iterable[str]] = ...) -> None: ...
