"""Which of a file's streams is meant. A part that cannot be read costs only itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tiprig.drivers.account import Item
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.names import key
from tiprig.drivers.formats.stream import Stream


@dataclass
class File:
    source: str
    streams: list[Stream]
    need: Sequence[str]
    named: list[Stream] = field(default_factory=list)
    """The streams that --columns or --map applied to."""
    lost: list[Stream] = field(default_factory=list)
    """The streams with a `fault`."""

    def each(self, work: Callable[[Stream], None]) -> None:
        """Do `work` on every stream, and set aside those that it refuses, unless it is all."""
        for stream in self.streams:
            try:
                if not stream.fault:
                    work(stream)
            except InputError as error:
                stream.fault = str(error)
        self.lost += [stream for stream in self.streams if stream.fault]
        self.streams = [stream for stream in self.streams if not stream.fault]
        if self.lost and not self.streams:
            raise InputError(self.lost[0].fault)

    def losses(self) -> list[Item]:
        return [
            Item("left out", f"'{stream.name}'" if stream.name else "a part", why=why)
            for stream in self.lost
            if (why := stream.fault.removeprefix(self.source).strip(",: ").rstrip("."))
        ]

    def holding(self) -> list[Stream]:
        return [stream for stream in self.streams if all(map(stream.column, self.need))]


def pick_streams(files: list[File], name: str) -> None:
    """By name, by number, or by a part of the name such as a capture's."""
    picked = False
    for file in files:
        sound = [stream for stream in file.streams if not stream.fault]
        found = (
            [s for s in file.streams if s.name and key(s.name) == key(name)]
            or [s for number, s in enumerate(sound, 1) if name.strip() == str(number)]
            or [s for s in file.streams if key(name) in map(key, s.name.split("/"))]
        )
        picked |= bool(found)
        file.streams = found or file.streams
    if not picked:
        file = max(files, key=lambda file: len(file.streams))
        raise InputError(
            f"{file.source} has no stream '{name}' (it has: {_listed(file.streams)}); "
            "give --stream one of those."
        )


def choose(file: File) -> Stream:
    found = file.holding()
    named = [stream for stream in found if any(stream is s for s in file.named)]
    for lost in file.lost:  # it may be the one that was meant
        if not found or (not named and all(map(lost.column, file.need))):
            raise InputError(lost.fault)
    found = named or found
    found = [stream for stream in found if not stream.info.get("rejected")] or found
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{file.source} holds several streams ({_listed(found)}); pick one with --stream."
        )
    if not file.streams:
        raise InputError(f"{file.source} holds no samples; name a recording.")
    present = list(dict.fromkeys(c.name for stream in file.streams for c in stream.columns))
    absent = [name for name in file.need if name not in present]
    lack = f"has no {some([repr(n) for n in absent])} channel"
    if not absent:
        lack = f"has no one stream with {some(file.need)}"
    raise InputError(
        f"{file.source} {lack} (it has: {some(present)}); name the columns with --columns or --map."
    )


def _listed(streams: list[Stream]) -> str:
    return some([stream.name or str(number) for number, stream in enumerate(streams, 1)])


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:24]) + (f" and {len(names) - 24} more" if len(names) > 24 else "")
