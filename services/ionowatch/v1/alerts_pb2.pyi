from ionowatch.v1 import api_pb2 as _api_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class AlertBatch(_message.Message):
    __slots__ = ("format", "alerts")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    ALERTS_FIELD_NUMBER: _ClassVar[int]
    format: int
    alerts: _containers.RepeatedCompositeFieldContainer[_api_pb2.Alert]
    def __init__(self, format: _Optional[int] = ..., alerts: _Optional[_Iterable[_Union[_api_pb2.Alert, _Mapping]]] = ...) -> None: ...

class AlertsFile(_message.Message):
    __slots__ = ("format", "watches")
    class WatchesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: SavedWatch
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[SavedWatch, _Mapping]] = ...) -> None: ...
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    WATCHES_FIELD_NUMBER: _ClassVar[int]
    format: int
    watches: _containers.MessageMap[str, SavedWatch]
    def __init__(self, format: _Optional[int] = ..., watches: _Optional[_Mapping[str, SavedWatch]] = ...) -> None: ...

class SavedWatch(_message.Message):
    __slots__ = ("last_ms", "simulated", "standings", "silence", "unsent", "unposted", "mountpoint", "system_silences")
    class StandingsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Standing
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Standing, _Mapping]] = ...) -> None: ...
    class SystemSilencesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _api_pb2.Alert
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_api_pb2.Alert, _Mapping]] = ...) -> None: ...
    LAST_MS_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    STANDINGS_FIELD_NUMBER: _ClassVar[int]
    SILENCE_FIELD_NUMBER: _ClassVar[int]
    UNSENT_FIELD_NUMBER: _ClassVar[int]
    UNPOSTED_FIELD_NUMBER: _ClassVar[int]
    MOUNTPOINT_FIELD_NUMBER: _ClassVar[int]
    SYSTEM_SILENCES_FIELD_NUMBER: _ClassVar[int]
    last_ms: int
    simulated: bool
    standings: _containers.MessageMap[str, Standing]
    silence: _api_pb2.Alert
    unsent: _containers.RepeatedCompositeFieldContainer[_api_pb2.Alert]
    unposted: _containers.RepeatedCompositeFieldContainer[_api_pb2.Alert]
    mountpoint: str
    system_silences: _containers.MessageMap[str, _api_pb2.Alert]
    def __init__(self, last_ms: _Optional[int] = ..., simulated: _Optional[bool] = ..., standings: _Optional[_Mapping[str, Standing]] = ..., silence: _Optional[_Union[_api_pb2.Alert, _Mapping]] = ..., unsent: _Optional[_Iterable[_Union[_api_pb2.Alert, _Mapping]]] = ..., unposted: _Optional[_Iterable[_Union[_api_pb2.Alert, _Mapping]]] = ..., mountpoint: _Optional[str] = ..., system_silences: _Optional[_Mapping[str, _api_pb2.Alert]] = ...) -> None: ...

class Standing(_message.Message):
    __slots__ = ("fingerprint", "alert", "since_ms", "judged_ms")
    FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    ALERT_FIELD_NUMBER: _ClassVar[int]
    SINCE_MS_FIELD_NUMBER: _ClassVar[int]
    JUDGED_MS_FIELD_NUMBER: _ClassVar[int]
    fingerprint: str
    alert: _api_pb2.Alert
    since_ms: int
    judged_ms: int
    def __init__(self, fingerprint: _Optional[str] = ..., alert: _Optional[_Union[_api_pb2.Alert, _Mapping]] = ..., since_ms: _Optional[int] = ..., judged_ms: _Optional[int] = ...) -> None: ...
