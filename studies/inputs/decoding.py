"""The one place where the bytes of a user's file become text."""

from codecs import BOM_UTF8
from typing import NamedTuple

import chardet

from ..errors import InputError

_UNICODE = ("ascii", "utf-8", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
# Rarer encodings would only be mistaken for these, in a file with few accents.
_WINDOWS = (*(f"cp{page}" for page in (874, 932, 949, 950, *range(1250, 1259))), "gb18030")


class Decoded(NamedTuple):
    text: str
    encoding: str

    @property
    def is_guess(self) -> bool:
        return self.encoding not in _UNICODE


def decode(data: bytes, file: str, unreadable: str) -> Decoded:
    """`unreadable` says what else the file may be if it is no text, and gives the way out."""
    data = data.removeprefix(BOM_UTF8)
    # Every byte is examined, since the only accent may be in the last row.
    found = chardet.detect(
        data, max_bytes=len(data) + 1, include_encodings=_UNICODE + _WINDOWS, compat_names=False
    )
    encoding = found["encoding"] or "utf-8"  # a short file with control characters has none
    try:
        return Decoded(data.decode(encoding), encoding)
    except UnicodeDecodeError:
        raise InputError(f"{file} is cut short or damaged, or {unreadable}") from None
