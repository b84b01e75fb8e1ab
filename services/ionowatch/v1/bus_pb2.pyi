from ionowatch.v1 import blocks_pb2 as _blocks_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Batch(_message.Message):
    __slots__ = ("format", "parts", "stack")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    STACK_FIELD_NUMBER: _ClassVar[int]
    format: int
    parts: _containers.RepeatedScalarFieldContainer[bytes]
    stack: bytes
    def __init__(self, format: _Optional[int] = ..., parts: _Optional[_Iterable[bytes]] = ..., stack: _Optional[bytes] = ...) -> None: ...

class Stack(_message.Message):
    __slots__ = ("origins", "version_ns", "run_ns", "afresh", "rows", "located", "arcs", "detrended", "values")
    ORIGINS_FIELD_NUMBER: _ClassVar[int]
    VERSION_NS_FIELD_NUMBER: _ClassVar[int]
    RUN_NS_FIELD_NUMBER: _ClassVar[int]
    AFRESH_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    LOCATED_FIELD_NUMBER: _ClassVar[int]
    ARCS_FIELD_NUMBER: _ClassVar[int]
    DETRENDED_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    origins: _containers.RepeatedScalarFieldContainer[bytes]
    version_ns: _containers.RepeatedScalarFieldContainer[int]
    run_ns: _containers.RepeatedScalarFieldContainer[int]
    afresh: _containers.RepeatedScalarFieldContainer[bool]
    rows: _containers.RepeatedScalarFieldContainer[int]
    located: _blocks_pb2.Located
    arcs: _blocks_pb2.Arcs
    detrended: _blocks_pb2.Detrended
    values: _blocks_pb2.Values
    def __init__(self, origins: _Optional[_Iterable[bytes]] = ..., version_ns: _Optional[_Iterable[int]] = ..., run_ns: _Optional[_Iterable[int]] = ..., afresh: _Optional[_Iterable[bool]] = ..., rows: _Optional[_Iterable[int]] = ..., located: _Optional[_Union[_blocks_pb2.Located, _Mapping]] = ..., arcs: _Optional[_Union[_blocks_pb2.Arcs, _Mapping]] = ..., detrended: _Optional[_Union[_blocks_pb2.Detrended, _Mapping]] = ..., values: _Optional[_Union[_blocks_pb2.Values, _Mapping]] = ...) -> None: ...

class Part(_message.Message):
    __slots__ = ("origin", "version_ns", "run_ns", "afresh", "silent", "last", "fault", "biases", "located", "arcs", "detrended", "results", "day")
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    VERSION_NS_FIELD_NUMBER: _ClassVar[int]
    RUN_NS_FIELD_NUMBER: _ClassVar[int]
    AFRESH_FIELD_NUMBER: _ClassVar[int]
    SILENT_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    FAULT_FIELD_NUMBER: _ClassVar[int]
    BIASES_FIELD_NUMBER: _ClassVar[int]
    LOCATED_FIELD_NUMBER: _ClassVar[int]
    ARCS_FIELD_NUMBER: _ClassVar[int]
    DETRENDED_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    DAY_FIELD_NUMBER: _ClassVar[int]
    origin: Origin
    version_ns: int
    run_ns: int
    afresh: bool
    silent: bool
    last: bool
    fault: str
    biases: bytes
    located: _blocks_pb2.Located
    arcs: _blocks_pb2.Arcs
    detrended: _blocks_pb2.Detrended
    results: Results
    day: Day
    def __init__(self, origin: _Optional[_Union[Origin, _Mapping]] = ..., version_ns: _Optional[int] = ..., run_ns: _Optional[int] = ..., afresh: _Optional[bool] = ..., silent: _Optional[bool] = ..., last: _Optional[bool] = ..., fault: _Optional[str] = ..., biases: _Optional[bytes] = ..., located: _Optional[_Union[_blocks_pb2.Located, _Mapping]] = ..., arcs: _Optional[_Union[_blocks_pb2.Arcs, _Mapping]] = ..., detrended: _Optional[_Union[_blocks_pb2.Detrended, _Mapping]] = ..., results: _Optional[_Union[Results, _Mapping]] = ..., day: _Optional[_Union[Day, _Mapping]] = ...) -> None: ...

class Origin(_message.Message):
    __slots__ = ("station", "job", "settings", "indices", "position", "tec", "bubbles", "impact")
    STATION_FIELD_NUMBER: _ClassVar[int]
    JOB_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    INDICES_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    TEC_FIELD_NUMBER: _ClassVar[int]
    BUBBLES_FIELD_NUMBER: _ClassVar[int]
    IMPACT_FIELD_NUMBER: _ClassVar[int]
    station: str
    job: str
    settings: str
    indices: _containers.RepeatedScalarFieldContainer[str]
    position: Position
    tec: bool
    bubbles: bool
    impact: bool
    def __init__(self, station: _Optional[str] = ..., job: _Optional[str] = ..., settings: _Optional[str] = ..., indices: _Optional[_Iterable[str]] = ..., position: _Optional[_Union[Position, _Mapping]] = ..., tec: _Optional[bool] = ..., bubbles: _Optional[bool] = ..., impact: _Optional[bool] = ...) -> None: ...

class Position(_message.Message):
    __slots__ = ("x_m", "y_m", "z_m")
    X_M_FIELD_NUMBER: _ClassVar[int]
    Y_M_FIELD_NUMBER: _ClassVar[int]
    Z_M_FIELD_NUMBER: _ClassVar[int]
    x_m: float
    y_m: float
    z_m: float
    def __init__(self, x_m: _Optional[float] = ..., y_m: _Optional[float] = ..., z_m: _Optional[float] = ...) -> None: ...

class Results(_message.Message):
    __slots__ = ("values", "rot", "tables", "later_values")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    ROT_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    LATER_VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _blocks_pb2.Values
    rot: _blocks_pb2.Rot
    tables: _containers.RepeatedCompositeFieldContainer[_blocks_pb2.Table]
    later_values: _blocks_pb2.Values
    def __init__(self, values: _Optional[_Union[_blocks_pb2.Values, _Mapping]] = ..., rot: _Optional[_Union[_blocks_pb2.Rot, _Mapping]] = ..., tables: _Optional[_Iterable[_Union[_blocks_pb2.Table, _Mapping]]] = ..., later_values: _Optional[_Union[_blocks_pb2.Values, _Mapping]] = ...) -> None: ...

class Day(_message.Message):
    __slots__ = ("day_ms", "indices", "spans", "systems", "results", "tec", "findings", "bubbles", "impact", "receiver_indices")
    DAY_MS_FIELD_NUMBER: _ClassVar[int]
    INDICES_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    SYSTEMS_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    TEC_FIELD_NUMBER: _ClassVar[int]
    FINDINGS_FIELD_NUMBER: _ClassVar[int]
    BUBBLES_FIELD_NUMBER: _ClassVar[int]
    IMPACT_FIELD_NUMBER: _ClassVar[int]
    RECEIVER_INDICES_FIELD_NUMBER: _ClassVar[int]
    day_ms: int
    indices: _containers.RepeatedScalarFieldContainer[str]
    spans: _containers.RepeatedCompositeFieldContainer[Span]
    systems: str
    results: Results
    tec: bool
    findings: _containers.RepeatedCompositeFieldContainer[Finding]
    bubbles: bool
    impact: bool
    receiver_indices: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, day_ms: _Optional[int] = ..., indices: _Optional[_Iterable[str]] = ..., spans: _Optional[_Iterable[_Union[Span, _Mapping]]] = ..., systems: _Optional[str] = ..., results: _Optional[_Union[Results, _Mapping]] = ..., tec: _Optional[bool] = ..., findings: _Optional[_Iterable[_Union[Finding, _Mapping]]] = ..., bubbles: _Optional[bool] = ..., impact: _Optional[bool] = ..., receiver_indices: _Optional[_Iterable[str]] = ...) -> None: ...

class Finding(_message.Message):
    __slots__ = ("kind", "text", "is_fault")
    KIND_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    IS_FAULT_FIELD_NUMBER: _ClassVar[int]
    kind: str
    text: str
    is_fault: bool
    def __init__(self, kind: _Optional[str] = ..., text: _Optional[str] = ..., is_fault: _Optional[bool] = ...) -> None: ...

class BiasFiles(_message.Message):
    __slots__ = ("files",)
    FILES_FIELD_NUMBER: _ClassVar[int]
    files: _containers.RepeatedCompositeFieldContainer[BiasFile]
    def __init__(self, files: _Optional[_Iterable[_Union[BiasFile, _Mapping]]] = ...) -> None: ...

class BiasFile(_message.Message):
    __slots__ = ("name", "format", "start_ms", "end_ms", "biases", "maps")
    NAME_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    START_MS_FIELD_NUMBER: _ClassVar[int]
    END_MS_FIELD_NUMBER: _ClassVar[int]
    BIASES_FIELD_NUMBER: _ClassVar[int]
    MAPS_FIELD_NUMBER: _ClassVar[int]
    name: str
    format: str
    start_ms: int
    end_ms: int
    biases: _containers.RepeatedCompositeFieldContainer[CodeBias]
    maps: TecMaps
    def __init__(self, name: _Optional[str] = ..., format: _Optional[str] = ..., start_ms: _Optional[int] = ..., end_ms: _Optional[int] = ..., biases: _Optional[_Iterable[_Union[CodeBias, _Mapping]]] = ..., maps: _Optional[_Union[TecMaps, _Mapping]] = ...) -> None: ...

class CodeBias(_message.Message):
    __slots__ = ("site", "satellite", "first", "second", "ns", "start_ms", "end_ms")
    SITE_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    SECOND_FIELD_NUMBER: _ClassVar[int]
    NS_FIELD_NUMBER: _ClassVar[int]
    START_MS_FIELD_NUMBER: _ClassVar[int]
    END_MS_FIELD_NUMBER: _ClassVar[int]
    site: str
    satellite: str
    first: str
    second: str
    ns: float
    start_ms: int
    end_ms: int
    def __init__(self, site: _Optional[str] = ..., satellite: _Optional[str] = ..., first: _Optional[str] = ..., second: _Optional[str] = ..., ns: _Optional[float] = ..., start_ms: _Optional[int] = ..., end_ms: _Optional[int] = ...) -> None: ...

class TecMaps(_message.Message):
    __slots__ = ("gps_ms", "lat_deg", "lon_deg", "tecu", "shell_height_km")
    GPS_MS_FIELD_NUMBER: _ClassVar[int]
    LAT_DEG_FIELD_NUMBER: _ClassVar[int]
    LON_DEG_FIELD_NUMBER: _ClassVar[int]
    TECU_FIELD_NUMBER: _ClassVar[int]
    SHELL_HEIGHT_KM_FIELD_NUMBER: _ClassVar[int]
    gps_ms: _containers.RepeatedScalarFieldContainer[int]
    lat_deg: _containers.RepeatedScalarFieldContainer[float]
    lon_deg: _containers.RepeatedScalarFieldContainer[float]
    tecu: bytes
    shell_height_km: float
    def __init__(self, gps_ms: _Optional[_Iterable[int]] = ..., lat_deg: _Optional[_Iterable[float]] = ..., lon_deg: _Optional[_Iterable[float]] = ..., tecu: _Optional[bytes] = ..., shell_height_km: _Optional[float] = ...) -> None: ...

class Span(_message.Message):
    __slots__ = ("first_ms", "last_ms")
    FIRST_MS_FIELD_NUMBER: _ClassVar[int]
    LAST_MS_FIELD_NUMBER: _ClassVar[int]
    first_ms: int
    last_ms: int
    def __init__(self, first_ms: _Optional[int] = ..., last_ms: _Optional[int] = ...) -> None: ...

class Receipt(_message.Message):
    __slots__ = ("job", "station", "version_ns", "day_ms", "rows", "fault", "expired", "findings")
    JOB_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    VERSION_NS_FIELD_NUMBER: _ClassVar[int]
    DAY_MS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    FAULT_FIELD_NUMBER: _ClassVar[int]
    EXPIRED_FIELD_NUMBER: _ClassVar[int]
    FINDINGS_FIELD_NUMBER: _ClassVar[int]
    job: str
    station: str
    version_ns: int
    day_ms: int
    rows: int
    fault: str
    expired: bool
    findings: _containers.RepeatedCompositeFieldContainer[Finding]
    def __init__(self, job: _Optional[str] = ..., station: _Optional[str] = ..., version_ns: _Optional[int] = ..., day_ms: _Optional[int] = ..., rows: _Optional[int] = ..., fault: _Optional[str] = ..., expired: _Optional[bool] = ..., findings: _Optional[_Iterable[_Union[Finding, _Mapping]]] = ...) -> None: ...

class DeadLetter(_message.Message):
    __slots__ = ("role", "topic", "partition", "offset", "station", "reason", "unix_ms", "content")
    ROLE_FIELD_NUMBER: _ClassVar[int]
    TOPIC_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    UNIX_MS_FIELD_NUMBER: _ClassVar[int]
    CONTENT_FIELD_NUMBER: _ClassVar[int]
    role: str
    topic: str
    partition: int
    offset: int
    station: str
    reason: str
    unix_ms: int
    content: bytes
    def __init__(self, role: _Optional[str] = ..., topic: _Optional[str] = ..., partition: _Optional[int] = ..., offset: _Optional[int] = ..., station: _Optional[str] = ..., reason: _Optional[str] = ..., unix_ms: _Optional[int] = ..., content: _Optional[bytes] = ...) -> None: ...

class Plan(_message.Message):
    __slots__ = ("streams", "waiting")
    STREAMS_FIELD_NUMBER: _ClassVar[int]
    WAITING_FIELD_NUMBER: _ClassVar[int]
    streams: _containers.RepeatedCompositeFieldContainer[PlannedStream]
    waiting: _containers.RepeatedCompositeFieldContainer[PlannedStream]
    def __init__(self, streams: _Optional[_Iterable[_Union[PlannedStream, _Mapping]]] = ..., waiting: _Optional[_Iterable[_Union[PlannedStream, _Mapping]]] = ...) -> None: ...

class PlannedStream(_message.Message):
    __slots__ = ("caster", "account", "mountpoint", "station", "is_relay", "position", "network", "is_replay")
    CASTER_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    MOUNTPOINT_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    IS_RELAY_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    IS_REPLAY_FIELD_NUMBER: _ClassVar[int]
    caster: str
    account: str
    mountpoint: str
    station: str
    is_relay: bool
    position: Position
    network: str
    is_replay: bool
    def __init__(self, caster: _Optional[str] = ..., account: _Optional[str] = ..., mountpoint: _Optional[str] = ..., station: _Optional[str] = ..., is_relay: _Optional[bool] = ..., position: _Optional[_Union[Position, _Mapping]] = ..., network: _Optional[str] = ..., is_replay: _Optional[bool] = ...) -> None: ...

class HealthBatch(_message.Message):
    __slots__ = ("format", "streams")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    STREAMS_FIELD_NUMBER: _ClassVar[int]
    format: int
    streams: _containers.RepeatedCompositeFieldContainer[StreamHealth]
    def __init__(self, format: _Optional[int] = ..., streams: _Optional[_Iterable[_Union[StreamHealth, _Mapping]]] = ...) -> None: ...

class StreamHealth(_message.Message):
    __slots__ = ("station", "reason", "systems", "step_s", "warm_up_s", "epoch_age_s")
    class SystemsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    STATION_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    SYSTEMS_FIELD_NUMBER: _ClassVar[int]
    STEP_S_FIELD_NUMBER: _ClassVar[int]
    WARM_UP_S_FIELD_NUMBER: _ClassVar[int]
    EPOCH_AGE_S_FIELD_NUMBER: _ClassVar[int]
    station: str
    reason: str
    systems: _containers.ScalarMap[str, str]
    step_s: float
    warm_up_s: float
    epoch_age_s: float
    def __init__(self, station: _Optional[str] = ..., reason: _Optional[str] = ..., systems: _Optional[_Mapping[str, str]] = ..., step_s: _Optional[float] = ..., warm_up_s: _Optional[float] = ..., epoch_age_s: _Optional[float] = ...) -> None: ...

class Ephemeris(_message.Message):
    __slots__ = ("satellite", "gps_ms", "heard_ms", "kepler", "state_vector", "source")
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    GPS_MS_FIELD_NUMBER: _ClassVar[int]
    HEARD_MS_FIELD_NUMBER: _ClassVar[int]
    KEPLER_FIELD_NUMBER: _ClassVar[int]
    STATE_VECTOR_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    satellite: int
    gps_ms: int
    heard_ms: int
    kepler: Kepler
    state_vector: StateVector
    source: str
    def __init__(self, satellite: _Optional[int] = ..., gps_ms: _Optional[int] = ..., heard_ms: _Optional[int] = ..., kepler: _Optional[_Union[Kepler, _Mapping]] = ..., state_vector: _Optional[_Union[StateVector, _Mapping]] = ..., source: _Optional[str] = ...) -> None: ...

class Kepler(_message.Message):
    __slots__ = ("crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a", "cic", "omega0", "cis", "i0", "crc", "omega", "omega_dot", "i_dot", "clock_s")
    CRS_FIELD_NUMBER: _ClassVar[int]
    DELTA_N_FIELD_NUMBER: _ClassVar[int]
    M0_FIELD_NUMBER: _ClassVar[int]
    CUC_FIELD_NUMBER: _ClassVar[int]
    E_FIELD_NUMBER: _ClassVar[int]
    CUS_FIELD_NUMBER: _ClassVar[int]
    SQRT_A_FIELD_NUMBER: _ClassVar[int]
    CIC_FIELD_NUMBER: _ClassVar[int]
    OMEGA0_FIELD_NUMBER: _ClassVar[int]
    CIS_FIELD_NUMBER: _ClassVar[int]
    I0_FIELD_NUMBER: _ClassVar[int]
    CRC_FIELD_NUMBER: _ClassVar[int]
    OMEGA_FIELD_NUMBER: _ClassVar[int]
    OMEGA_DOT_FIELD_NUMBER: _ClassVar[int]
    I_DOT_FIELD_NUMBER: _ClassVar[int]
    CLOCK_S_FIELD_NUMBER: _ClassVar[int]
    crs: float
    delta_n: float
    m0: float
    cuc: float
    e: float
    cus: float
    sqrt_a: float
    cic: float
    omega0: float
    cis: float
    i0: float
    crc: float
    omega: float
    omega_dot: float
    i_dot: float
    clock_s: float
    def __init__(self, crs: _Optional[float] = ..., delta_n: _Optional[float] = ..., m0: _Optional[float] = ..., cuc: _Optional[float] = ..., e: _Optional[float] = ..., cus: _Optional[float] = ..., sqrt_a: _Optional[float] = ..., cic: _Optional[float] = ..., omega0: _Optional[float] = ..., cis: _Optional[float] = ..., i0: _Optional[float] = ..., crc: _Optional[float] = ..., omega: _Optional[float] = ..., omega_dot: _Optional[float] = ..., i_dot: _Optional[float] = ..., clock_s: _Optional[float] = ...) -> None: ...

class StateVector(_message.Message):
    __slots__ = ("channel", "position_m", "velocity_m_per_s", "acceleration_m_per_s2", "clock_s")
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    POSITION_M_FIELD_NUMBER: _ClassVar[int]
    VELOCITY_M_PER_S_FIELD_NUMBER: _ClassVar[int]
    ACCELERATION_M_PER_S2_FIELD_NUMBER: _ClassVar[int]
    CLOCK_S_FIELD_NUMBER: _ClassVar[int]
    channel: int
    position_m: _containers.RepeatedScalarFieldContainer[float]
    velocity_m_per_s: _containers.RepeatedScalarFieldContainer[float]
    acceleration_m_per_s2: _containers.RepeatedScalarFieldContainer[float]
    clock_s: float
    def __init__(self, channel: _Optional[int] = ..., position_m: _Optional[_Iterable[float]] = ..., velocity_m_per_s: _Optional[_Iterable[float]] = ..., acceleration_m_per_s2: _Optional[_Iterable[float]] = ..., clock_s: _Optional[float] = ...) -> None: ...
