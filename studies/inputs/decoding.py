"""The one place where the bytes of a user's file become text."""

import re
from codecs import BOM_UTF8
from typing import NamedTuple

import chardet

from ..errors import InputError

_UNICODE = ("ascii", "utf-8", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
# Rarer encodings would only be mistaken for these, in a file with few accents.
_WINDOWS = (*(f"cp{page}" for page in (874, 932, 949, 950, *range(1250, 1259))), "gb18030")
# DOS's end mark, a terminal's colours and a block's filling, which chardet takes for binary data.
_PADDING = re.compile(rb"[\x1a\x1b]|\x00\x00\x00\x00+")


class Decoded(NamedTuple):
    text: str
    encoding: str

    def notices(self, file: str) -> list[str]:
        """Any encoding but Unicode is a guess."""
        if self.encoding in _UNICODE:
            return []
        return [
            f"{file} is not UTF-8, and was read as {self.encoding}. If its names look wrong, save "
            "it as UTF-8."
        ]


def decode(data: bytes, file: str, unreadable: str) -> Decoded:
    """`unreadable` says what else the file may be if it is no text, and gives the way out."""
    data = data.removeprefix(BOM_UTF8)
    encoding = chardet.detect(
        _PADDING.sub(lambda run: b" " * len(run[0]), data),
        max_bytes=len(data) + 1,  # the only accent may be in the last row
        include_encodings=_UNICODE + _WINDOWS,
        compat_names=False,
    )["encoding"]
    if encoding is None:
        raise InputError(f"{file} {unreadable}")
    try:
        return Decoded(data.decode(encoding), encoding)
    except UnicodeDecodeError:
        raise InputError(f"{file} is cut short or damaged, or {unreadable}") from None
