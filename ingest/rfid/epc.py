"""Tag identities, as people and programs write them."""

import re

_WRAPPED = re.compile(r"b?(['\"])(.*)\1|(?:0x|h)(.*)")


def plain_epc(text: str) -> str:
    """Lower case, without separators, a 0x or H in front, or the quotes of a Python bytes literal."""
    text = text.strip().casefold()
    if match := _WRAPPED.fullmatch(text):
        text = match[2] or match[3] or ""
    return re.sub(r"[\s:-]", "", text)


def checked_epc(text: str) -> str:
    epc = plain_epc(text)
    if not re.fullmatch(r"([0-9a-f]{4}){1,31}", epc):
        raise ValueError(
            f"{text!r} is not an EPC. Write all its hexadecimal digits, usually 24,"
            ' such as "e280116060000205403d0001"'
        )
    return epc
