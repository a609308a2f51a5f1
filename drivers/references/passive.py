"""Instruments with no connection of their own: read through the DAQ, or by the operator."""


class Passive:
    def __init__(self, driver: str, model: str) -> None:
        self._identity = {"driver": driver, "model": model}

    def open(self) -> None:
        """There is nothing to connect to."""

    def close(self) -> None:
        """There is nothing to release, and nothing here can move."""

    def identity(self) -> dict[str, str]:
        return dict(self._identity)
