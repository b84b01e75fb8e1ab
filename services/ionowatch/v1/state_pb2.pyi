from ionowatch.v1 import alerts_pb2 as _alerts_pb2
from ionowatch.v1 import bus_pb2 as _bus_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class SavedState(_message.Message):
    __slots__ = ("format", "release", "stream", "bookmark", "station", "watch")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    RELEASE_FIELD_NUMBER: _ClassVar[int]
    STREAM_FIELD_NUMBER: _ClassVar[int]
    BOOKMARK_FIELD_NUMBER: _ClassVar[int]
    STATION_FIELD_NUMBER: _ClassVar[int]
    WATCH_FIELD_NUMBER: _ClassVar[int]
    format: int
    release: str
    stream: SavedStream
    bookmark: Bookmark
    station: SavedStation
    watch: _alerts_pb2.SavedWatch
    def __init__(self, format: _Optional[int] = ..., release: _Optional[str] = ..., stream: _Optional[_Union[SavedStream, _Mapping]] = ..., bookmark: _Optional[_Union[Bookmark, _Mapping]] = ..., station: _Optional[_Union[SavedStation, _Mapping]] = ..., watch: _Optional[_Union[_alerts_pb2.SavedWatch, _Mapping]] = ...) -> None: ...

class SavedStream(_message.Message):
    __slots__ = ("origin", "next_offset", "version_ns", "run_ns", "last_ms", "ended", "used_unix_ms", "arrays", "input_id")
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    NEXT_OFFSET_FIELD_NUMBER: _ClassVar[int]
    VERSION_NS_FIELD_NUMBER: _ClassVar[int]
    RUN_NS_FIELD_NUMBER: _ClassVar[int]
    LAST_MS_FIELD_NUMBER: _ClassVar[int]
    ENDED_FIELD_NUMBER: _ClassVar[int]
    USED_UNIX_MS_FIELD_NUMBER: _ClassVar[int]
    ARRAYS_FIELD_NUMBER: _ClassVar[int]
    INPUT_ID_FIELD_NUMBER: _ClassVar[int]
    origin: _bus_pb2.Origin
    next_offset: int
    version_ns: int
    run_ns: int
    last_ms: int
    ended: bool
    used_unix_ms: int
    arrays: _containers.RepeatedCompositeFieldContainer[Array]
    input_id: str
    def __init__(self, origin: _Optional[_Union[_bus_pb2.Origin, _Mapping]] = ..., next_offset: _Optional[int] = ..., version_ns: _Optional[int] = ..., run_ns: _Optional[int] = ..., last_ms: _Optional[int] = ..., ended: _Optional[bool] = ..., used_unix_ms: _Optional[int] = ..., arrays: _Optional[_Iterable[_Union[Array, _Mapping]]] = ..., input_id: _Optional[str] = ...) -> None: ...

class Array(_message.Message):
    __slots__ = ("name", "type", "shape", "cells", "packed")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    CELLS_FIELD_NUMBER: _ClassVar[int]
    PACKED_FIELD_NUMBER: _ClassVar[int]
    name: str
    type: str
    shape: _containers.RepeatedScalarFieldContainer[int]
    cells: bytes
    packed: bytes
    def __init__(self, name: _Optional[str] = ..., type: _Optional[str] = ..., shape: _Optional[_Iterable[int]] = ..., cells: _Optional[bytes] = ..., packed: _Optional[bytes] = ...) -> None: ...

class Bookmark(_message.Message):
    __slots__ = ("next_offset", "stream_offsets", "input_id", "last_ms")
    class StreamOffsetsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    NEXT_OFFSET_FIELD_NUMBER: _ClassVar[int]
    STREAM_OFFSETS_FIELD_NUMBER: _ClassVar[int]
    INPUT_ID_FIELD_NUMBER: _ClassVar[int]
    LAST_MS_FIELD_NUMBER: _ClassVar[int]
    next_offset: int
    stream_offsets: _containers.ScalarMap[str, int]
    input_id: str
    last_ms: int
    def __init__(self, next_offset: _Optional[int] = ..., stream_offsets: _Optional[_Mapping[str, int]] = ..., input_id: _Optional[str] = ..., last_ms: _Optional[int] = ...) -> None: ...

class SavedStation(_message.Message):
    __slots__ = ("position", "simulated", "last_ms", "channels")
    class ChannelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    POSITION_FIELD_NUMBER: _ClassVar[int]
    SIMULATED_FIELD_NUMBER: _ClassVar[int]
    LAST_MS_FIELD_NUMBER: _ClassVar[int]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    position: _bus_pb2.Position
    simulated: bool
    last_ms: int
    channels: _containers.ScalarMap[int, int]
    def __init__(self, position: _Optional[_Union[_bus_pb2.Position, _Mapping]] = ..., simulated: _Optional[bool] = ..., last_ms: _Optional[int] = ..., channels: _Optional[_Mapping[int, int]] = ...) -> None: ...
