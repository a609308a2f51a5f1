"""The largest input that is read. A day at 100 Hz in ten columns is under 2 GB."""

from tiprig.drivers.errors import InputError

MAX_BYTES = 8_000_000_000
MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 5_000


def check_size(source: str, size: int) -> None:
    """`size` is that of the file, or of its content once unpacked."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} holds {size / 1e9:.1f} GB, over the size limit of {MAX_BYTES / 1e9:g} GB; "
            "split the recording."
        )


def check_columns(source: str, count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{source} has {count} columns, over the limit of {MAX_COLUMNS}; "
            "save it with a row per sample and fewer channels."
        )
