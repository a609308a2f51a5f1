"""The tables of the bench file that describe no instrument."""

import datetime
import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from tiprig.drivers.settings import Metres, Number, Radians, Settings, Whole, quantity

Acceleration = Annotated[float, quantity("acceleration")]


class Site(Settings):
    gravity: Acceleration | None = Field(
        None, ge=9.7, le=9.9, description='local gravity, such as "9.804 m/s^2"'
    )
    gravity_uncertainty: Acceleration | None = Field(
        None, gt=0, le=0.1, description='its 95% uncertainty, such as "0.0005 m/s^2"'
    )
    latitude: Radians | None = Field(
        None, ge=-math.pi / 2, le=math.pi / 2, description='an angle, such as "43.26 deg"'
    )
    height: Metres | None = Field(
        None, ge=-500, le=6000, description='the height above sea level, such as "19 m"'
    )
    flight_height: Metres | None = Field(
        None, gt=0, le=20, description='the rise of one flight of stairs, such as "2.04 m"'
    )

    @model_validator(mode="after")
    def _gravity_is_known(self) -> "Site":
        given = self.gravity is not None, self.gravity_uncertainty is not None
        located = self.latitude is not None, self.height is not None
        if given == (True, False):
            raise ValueError('gravity_uncertainty is missing; expected one such as "0.0005 m/s^2".')
        if given[0] != given[1] or located[0] != located[1] or not (given[0] or located[0]):
            lacking = "gravity" if given[0] != given[1] else "height" if located[0] else "latitude"
            raise ValueError(
                f"{lacking} is not filled in; expected gravity and gravity_uncertainty, or "
                "latitude and height, or all four."
            )
        return self


def _date(value: Any) -> Any:
    """Only year-month-day: 03/04/2027 is another day in another country."""
    if isinstance(value, datetime.date):
        return value
    try:
        return datetime.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"'{value}' is not a date; expected one such as 2027-03-31.") from None


class ListedReference(Settings):
    uncertainty: str = Field(min_length=1, description="its 95% uncertainty, with a unit")
    certificate: str = Field("", description="the number of its certificate, as text")
    due: Annotated[datetime.date, BeforeValidator(_date)] | None = Field(
        None, description="the date of its next calibration, such as 2027-03-31"
    )


class ListedMass(ListedReference):
    mass: Annotated[float, quantity("mass")] = Field(
        ge=2, le=200, description='a mass of 2 to 200 kg, such as "40 kg"'
    )


class Laboratory(Settings):
    name: str = Field("", description="text")
    postal_address: str = Field("", alias="address", description="text")
    customer: str = Field("", description="text")
    authorised_by: str = Field("", description="text")


class Simulation(Settings):
    hands_port: Whole | None = Field(None, ge=1, le=65535, description="a TCP port on 127.0.0.1")
    speed: Number = Field(1.0, gt=0, description="how many times as fast as life, above 0")
