"""An artefact's checksum: SHA-256 of the whole file, with the seal's own digits read as zeros."""

import hashlib
import re
from typing import BinaryIO

_PREFIX = b"tiprig-sha256:"
_BLANK = b"0" * 64
_SEAL = re.compile(_PREFIX + rb"([0-9a-f]{64})")
_HEAD_BYTES = 8192
"""The seal is the first thing written, so it lies within these."""

BLANK_SEAL = _PREFIX + _BLANK
CHANGED = "was changed or damaged after it was written: its checksum does not match."


def fill_in(content: memoryview) -> str:
    """Put the checksum into a file's blank seal, and return it."""
    checksum = hashlib.sha256(content).hexdigest()
    at = bytes(content[:_HEAD_BYTES]).index(_PREFIX) + len(_PREFIX)
    content[at : at + len(_BLANK)] = checksum.encode()
    return checksum


def stated_and_actual(file: BinaryIO) -> tuple[str, str] | None:
    """The checksum that a file bears, and that of its bytes. None for a file with no seal."""
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    seal = _SEAL.search(head)
    if seal is None:
        return None
    digest = hashlib.sha256(head[: seal.start(1)] + _BLANK + head[seal.end(1) :])
    while block := file.read(1 << 20):
        digest.update(block)
    return seal[1].decode(), digest.hexdigest()
