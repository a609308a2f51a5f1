"""The few kinds of shape that HTML and PDF both draw. The origin is at the top left."""

from dataclasses import dataclass
from typing import Literal

from tiprig.drivers.recording import Floats
from tiprig.reports.render.document import MUTED

FULL_WIDTH = 720
FONT = 10.0


@dataclass(frozen=True)
class Line:
    points: Floats
    colour: str
    width: float = 1.1
    dashed: bool = False


@dataclass(frozen=True)
class Dots:
    points: Floats
    colour: str
    radius: float


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = MUTED
    size: float = FONT
    bold: bool = False
    upright: bool = False
    """Whether it reads from bottom to top."""


Shape = Line | Dots | Box | Label


@dataclass(frozen=True)
class Drawing:
    title: str
    width: float
    height: float
    shapes: list[Shape]
