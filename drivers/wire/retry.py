"""Trying again for as long as a loose plug or a restarting switch takes, not for a count."""

from collections.abc import Callable
from typing import TypeVar

from tiprig.drivers.clock import Clock
from tiprig.drivers.wire.link import LinkLost
from tiprig.drivers.wire.replies import BadReply

PAUSE = 0.1
T = TypeVar("T")


def persist(work: Callable[[], T], clock: Clock, seconds: float) -> T:
    """Repeat `work` while the wire fails: once straight away, then for `seconds` more."""
    try:
        return work()
    except (BadReply, LinkLost):
        deadline = None
    while True:
        try:
            return work()
        except (BadReply, LinkLost):
            if not seconds:
                raise
            deadline = clock.now() + seconds if deadline is None else deadline
            if clock.now() >= deadline:
                raise
        clock.sleep(PAUSE)
