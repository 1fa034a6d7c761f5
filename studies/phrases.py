"""Text that knows which keys, options and commands it names, so that no front end must search it.

Each type is the string that the terminal prints. An f-string flattens it, so join with `Phrase`.
Only text that can reach the page needs them.
"""

from typing import Self


class Name(str):
    """A key, an option or a command, as it is typed. The page shows its label or control."""

    __slots__ = ()


class Phrase(str):
    """Text that keeps the parts it was joined from."""

    parts: tuple[str, ...]

    def __new__(cls, *parts: str) -> Self:
        phrase = super().__new__(cls, "".join(parts))
        phrase.parts = parts
        return phrase


class TerminalOnly(str):
    """Advice on an option that the page lacks, and so leaves out."""

    __slots__ = ()
