from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class Located(_message.Message):
    __slots__ = ("gps_ms", "satellite", "sky_deg", "signals", "signal", "phase_cycles", "code_m", "cn0_dbhz", "lock", "channel", "range_m_per_s2", "all_signals")
    GPS_MS_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    SKY_DEG_FIELD_NUMBER: _ClassVar[int]
    SIGNALS_FIELD_NUMBER: _ClassVar[int]
    SIGNAL_FIELD_NUMBER: _ClassVar[int]
    PHASE_CYCLES_FIELD_NUMBER: _ClassVar[int]
    CODE_M_FIELD_NUMBER: _ClassVar[int]
    CN0_DBHZ_FIELD_NUMBER: _ClassVar[int]
    LOCK_FIELD_NUMBER: _ClassVar[int]
    CHANNEL_FIELD_NUMBER: _ClassVar[int]
    RANGE_M_PER_S2_FIELD_NUMBER: _ClassVar[int]
    ALL_SIGNALS_FIELD_NUMBER: _ClassVar[int]
    gps_ms: bytes
    satellite: bytes
    sky_deg: bytes
    signals: int
    signal: bytes
    phase_cycles: bytes
    code_m: bytes
    cn0_dbhz: bytes
    lock: bytes
    channel: bytes
    range_m_per_s2: bytes
    all_signals: bytes
    def __init__(self, gps_ms: _Optional[bytes] = ..., satellite: _Optional[bytes] = ..., sky_deg: _Optional[bytes] = ..., signals: _Optional[int] = ..., signal: _Optional[bytes] = ..., phase_cycles: _Optional[bytes] = ..., code_m: _Optional[bytes] = ..., cn0_dbhz: _Optional[bytes] = ..., lock: _Optional[bytes] = ..., channel: _Optional[bytes] = ..., range_m_per_s2: _Optional[bytes] = ..., all_signals: _Optional[bytes] = ...) -> None: ...

class Arcs(_message.Message):
    __slots__ = ("gps_ms", "satellite", "sky_deg", "sampling_s", "arc_ms", "broken", "tec_tecu", "carrier_hz", "phase_cycles", "cn0_dbhz", "range_m_per_s2", "pair", "flags", "code_tec_tecu", "codes")
    GPS_MS_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    SKY_DEG_FIELD_NUMBER: _ClassVar[int]
    SAMPLING_S_FIELD_NUMBER: _ClassVar[int]
    ARC_MS_FIELD_NUMBER: _ClassVar[int]
    BROKEN_FIELD_NUMBER: _ClassVar[int]
    TEC_TECU_FIELD_NUMBER: _ClassVar[int]
    CARRIER_HZ_FIELD_NUMBER: _ClassVar[int]
    PHASE_CYCLES_FIELD_NUMBER: _ClassVar[int]
    CN0_DBHZ_FIELD_NUMBER: _ClassVar[int]
    RANGE_M_PER_S2_FIELD_NUMBER: _ClassVar[int]
    PAIR_FIELD_NUMBER: _ClassVar[int]
    FLAGS_FIELD_NUMBER: _ClassVar[int]
    CODE_TEC_TECU_FIELD_NUMBER: _ClassVar[int]
    CODES_FIELD_NUMBER: _ClassVar[int]
    gps_ms: bytes
    satellite: bytes
    sky_deg: bytes
    sampling_s: bytes
    arc_ms: bytes
    broken: bytes
    tec_tecu: bytes
    carrier_hz: bytes
    phase_cycles: bytes
    cn0_dbhz: bytes
    range_m_per_s2: bytes
    pair: bytes
    flags: bytes
    code_tec_tecu: bytes
    codes: bytes
    def __init__(self, gps_ms: _Optional[bytes] = ..., satellite: _Optional[bytes] = ..., sky_deg: _Optional[bytes] = ..., sampling_s: _Optional[bytes] = ..., arc_ms: _Optional[bytes] = ..., broken: _Optional[bytes] = ..., tec_tecu: _Optional[bytes] = ..., carrier_hz: _Optional[bytes] = ..., phase_cycles: _Optional[bytes] = ..., cn0_dbhz: _Optional[bytes] = ..., range_m_per_s2: _Optional[bytes] = ..., pair: _Optional[bytes] = ..., flags: _Optional[bytes] = ..., code_tec_tecu: _Optional[bytes] = ..., codes: _Optional[bytes] = ...) -> None: ...

class Detrended(_message.Message):
    __slots__ = ("gps_ms", "satellite", "sky_deg", "sampling_s", "arc_ms", "broken", "rot_tecu_per_min", "detrended_rot_tecu_per_min", "rot_30s_tecu_per_min", "ionospheric_phase_rad", "filtered_phase_rad", "intensity", "pair", "flags", "tec_tecu", "code_tec_tecu", "codes")
    GPS_MS_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    SKY_DEG_FIELD_NUMBER: _ClassVar[int]
    SAMPLING_S_FIELD_NUMBER: _ClassVar[int]
    ARC_MS_FIELD_NUMBER: _ClassVar[int]
    BROKEN_FIELD_NUMBER: _ClassVar[int]
    ROT_TECU_PER_MIN_FIELD_NUMBER: _ClassVar[int]
    DETRENDED_ROT_TECU_PER_MIN_FIELD_NUMBER: _ClassVar[int]
    ROT_30S_TECU_PER_MIN_FIELD_NUMBER: _ClassVar[int]
    IONOSPHERIC_PHASE_RAD_FIELD_NUMBER: _ClassVar[int]
    FILTERED_PHASE_RAD_FIELD_NUMBER: _ClassVar[int]
    INTENSITY_FIELD_NUMBER: _ClassVar[int]
    PAIR_FIELD_NUMBER: _ClassVar[int]
    FLAGS_FIELD_NUMBER: _ClassVar[int]
    TEC_TECU_FIELD_NUMBER: _ClassVar[int]
    CODE_TEC_TECU_FIELD_NUMBER: _ClassVar[int]
    CODES_FIELD_NUMBER: _ClassVar[int]
    gps_ms: bytes
    satellite: bytes
    sky_deg: bytes
    sampling_s: bytes
    arc_ms: bytes
    broken: bytes
    rot_tecu_per_min: bytes
    detrended_rot_tecu_per_min: bytes
    rot_30s_tecu_per_min: bytes
    ionospheric_phase_rad: bytes
    filtered_phase_rad: bytes
    intensity: bytes
    pair: bytes
    flags: bytes
    tec_tecu: bytes
    code_tec_tecu: bytes
    codes: bytes
    def __init__(self, gps_ms: _Optional[bytes] = ..., satellite: _Optional[bytes] = ..., sky_deg: _Optional[bytes] = ..., sampling_s: _Optional[bytes] = ..., arc_ms: _Optional[bytes] = ..., broken: _Optional[bytes] = ..., rot_tecu_per_min: _Optional[bytes] = ..., detrended_rot_tecu_per_min: _Optional[bytes] = ..., rot_30s_tecu_per_min: _Optional[bytes] = ..., ionospheric_phase_rad: _Optional[bytes] = ..., filtered_phase_rad: _Optional[bytes] = ..., intensity: _Optional[bytes] = ..., pair: _Optional[bytes] = ..., flags: _Optional[bytes] = ..., tec_tecu: _Optional[bytes] = ..., code_tec_tecu: _Optional[bytes] = ..., codes: _Optional[bytes] = ...) -> None: ...

class Values(_message.Message):
    __slots__ = ("gps_ms", "satellite", "sky_deg", "index", "window_s", "value", "samples", "sampling_s")
    GPS_MS_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    SKY_DEG_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    WINDOW_S_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SAMPLING_S_FIELD_NUMBER: _ClassVar[int]
    gps_ms: bytes
    satellite: bytes
    sky_deg: bytes
    index: bytes
    window_s: bytes
    value: bytes
    samples: bytes
    sampling_s: bytes
    def __init__(self, gps_ms: _Optional[bytes] = ..., satellite: _Optional[bytes] = ..., sky_deg: _Optional[bytes] = ..., index: _Optional[bytes] = ..., window_s: _Optional[bytes] = ..., value: _Optional[bytes] = ..., samples: _Optional[bytes] = ..., sampling_s: _Optional[bytes] = ...) -> None: ...

class Rot(_message.Message):
    __slots__ = ("gps_ms", "satellite", "sky_deg", "rot_tecu_per_min", "detrended_rot_tecu_per_min")
    GPS_MS_FIELD_NUMBER: _ClassVar[int]
    SATELLITE_FIELD_NUMBER: _ClassVar[int]
    SKY_DEG_FIELD_NUMBER: _ClassVar[int]
    ROT_TECU_PER_MIN_FIELD_NUMBER: _ClassVar[int]
    DETRENDED_ROT_TECU_PER_MIN_FIELD_NUMBER: _ClassVar[int]
    gps_ms: bytes
    satellite: bytes
    sky_deg: bytes
    rot_tecu_per_min: bytes
    detrended_rot_tecu_per_min: bytes
    def __init__(self, gps_ms: _Optional[bytes] = ..., satellite: _Optional[bytes] = ..., sky_deg: _Optional[bytes] = ..., rot_tecu_per_min: _Optional[bytes] = ..., detrended_rot_tecu_per_min: _Optional[bytes] = ...) -> None: ...

class Table(_message.Message):
    __slots__ = ("name", "columns")
    class ColumnsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: bytes
        def __init__(self, key: _Optional[str] = ..., value: _Optional[bytes] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    name: str
    columns: _containers.ScalarMap[str, bytes]
    def __init__(self, name: _Optional[str] = ..., columns: _Optional[_Mapping[str, bytes]] = ...) -> None: ...
