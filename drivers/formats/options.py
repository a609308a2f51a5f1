"""What a user may say about a file."""

import math
from dataclasses import dataclass

from tiprig.drivers.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of the same name; `rate` is in Hz."""

    columns: str | None = None
    map: tuple[str, ...] = ()
    rate: float | None = None
    layout: str | None = None
    mounting: str | None = None
    stream: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_bad_lines: bool = False

    def __post_init__(self) -> None:
        if self.rate is not None and not 0 < self.rate < math.inf:
            raise InputError(f"--rate must be above 0 Hz, not {self.rate:g}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes 'point' or 'comma', not '{self.decimal}'.")
        if self.encoding is not None:
            try:
                b"a".decode(self.encoding, "replace")
            except (LookupError, ValueError) as error:
                raise InputError(
                    f"'{self.encoding}' is not an encoding; --encoding takes one such as cp1250."
                ) from error
