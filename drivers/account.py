"""The account that a result gives of its data: what was used, left out, changed or assumed."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal

from tiprig.drivers.recording import Recording


@dataclass(frozen=True)
class Item:
    """One line of an account, such as 2 `poses` `left out` because "they were clipped"."""

    kind: Literal["used", "left out", "changed", "assumed"]
    what: str
    """A plural, such as `rows` or `poses`, where there is a `count`; else `a rate of 100 Hz`."""
    count: int | None = None
    why: str = ""
    source: str = ""
    """The file or capture, where it concerns only one."""

    def sentence(self) -> str:
        what = self.what if self.count is None else f"{self.count} {self.what}"
        if self.count == 1:
            noun, space, rest = self.what.partition(" ")
            what = f"1 {noun.removesuffix('s')}{space}{rest}"
        said = f"{self.kind.capitalize()}: {what}" + (f" ({self.why})." if self.why else ".")
        return f"{self.source}: {said}" if self.source else said


def enter(recording: Recording, item: Item) -> None:
    """Add to a recording's own account, which travels in its `info` and so into artefacts."""
    recording.info["account"] = [*recording.info.get("account", ()), asdict(item)]


def account_of(recordings: Iterable[Recording]) -> list[Item]:
    """What was done to these recordings as they were read. Each item stands once."""
    items = (
        Item(**entry | {"source": entry["source"] or recording.source})
        for recording in recordings
        for entry in recording.info.get("account", ())
    )
    return list(dict.fromkeys(items))


def beyond(notes: Iterable[str], account: Iterable[Item]) -> list[str]:
    """The notes that say more than the account does, for a page that shows both."""
    said = {item.sentence() for item in account}
    return [note for note in dict.fromkeys(notes) if note not in said]
