from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class Piece(_message.Message):
    __slots__ = ("message_id", "number", "count", "first_offset", "data")
    MESSAGE_ID_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    FIRST_OFFSET_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    message_id: str
    number: int
    count: int
    first_offset: int
    data: bytes
    def __init__(self, message_id: _Optional[str] = ..., number: _Optional[int] = ..., count: _Optional[int] = ..., first_offset: _Optional[int] = ..., data: _Optional[bytes] = ...) -> None: ...
