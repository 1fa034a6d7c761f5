"""A trial in a few sentences, to be pasted into a protocol and checked by its reviewer."""


def protocol_file(text: object) -> dict[str, str]:
    return {"protocol.txt": f"{text}\n"} if text else {}
