"""The keys of one table of the bench file. A mistake names the key and what was expected."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from tiprig.drivers.errors import InputError, refused_at
from tiprig.drivers.units import COUNTS, parse_quantity, si_factor

CHANNEL_KINDS = {
    "acc": "acceleration",
    "gyr": "angular rate",
    "mag": "magnetic field",
    "force": "voltage",
    "incl": "voltage",
    "pressure": "pressure",
    "temperature": "temperature",
}
"""What a tip's raw channels measure, by the part of their name before any `_`."""


def quantity(kind: str) -> BeforeValidator:
    """For `Annotated[float, quantity("force")]`: text with a unit of that kind, held as SI."""

    def parse(value: Any) -> float:
        try:
            return parse_quantity(value, kind)
        except InputError as error:
            raise ValueError(str(error)) from error

    return BeforeValidator(parse)


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false.")
    return value.strip().replace(",", ".") if isinstance(value, str) else value


def _whole_number(value: Any) -> Any:
    if isinstance(value, bool) or (isinstance(value, str) and not value.strip().isdecimal()):
        raise ValueError(f"'{value}' is not a whole number; expected digits only.")
    return value


Number = Annotated[float, BeforeValidator(_plain_number)]
Whole = Annotated[int, BeforeValidator(_whole_number)]
Seconds = Annotated[float, quantity("time")]
Hertz = Annotated[float, quantity("frequency")]
Volts = Annotated[float, quantity("voltage")]
Metres = Annotated[float, quantity("length")]
Newtons = Annotated[float, quantity("force")]
Radians = Annotated[float, quantity("angle")]
RadiansPerSecond = Annotated[float, quantity("angular rate")]


class Settings(BaseModel):
    """Give each field a `description` that completes the words "expected ..."."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        str_strip_whitespace=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_write_it(cls, value: Any, info: ValidationInfo) -> Any:
        """A choice may be in any case, and an optional key may be left as `""`."""
        field = cls.model_fields[str(info.field_name)]
        annotation = field.annotation
        if field.default is None and type(None) in get_args(annotation) and value == "":
            return None
        choices = get_args(annotation) if get_origin(annotation) is Literal else ()
        return {str(c).lower(): c for c in choices}.get(str(value).strip().lower(), value)

    def address(self) -> str | None:
        """What this instrument is reached by, so that two runs cannot hold it at once."""
        return None


class TipSettings(Settings):
    """The keys that every tip has, whatever its driver."""

    model: str = Field(min_length=1, description='the name of the tip\'s model, such as "v1"')
    mounting: str = Field(
        min_length=1, description='the sensor axes along crutch x, y and z, such as "z,x,y"'
    )
    lever: Metres = Field(0.1, ge=0, le=2, description="a length from the foot to the sensor")
    force_sensitivity: Annotated[float, quantity("force per volt")] | None = Field(
        None, gt=0, description='the nominal sensitivity of its load cell, such as "260 N/V"'
    )
    foot_radius: Metres = Field(0.0, ge=0, le=0.2, description="the radius of the rubber foot")
    ranges: dict[str, tuple[str, str]] = Field(
        {}, description='where channels clip, such as acc = ["-8 g", "8 g"]'
    )

    @model_validator(mode="after")
    def _known_ranges(self) -> "TipSettings":
        for name in self.ranges:
            if name.partition("_")[0] not in CHANNEL_KINDS:
                raise ValueError(f"ranges.{name}: expected one of {', '.join(CHANNEL_KINDS)}.")
        return self

    def clip_ranges(self, units: Mapping[str, str]) -> dict[str, list[float]]:
        """`info["ranges"]` for these channels, each in its own unit."""
        found = {}
        for name, unit in units.items():
            family = name.partition("_")[0]
            key = name if name in self.ranges else family
            if key in self.ranges:
                with refused_at(f"tip.ranges.{key}"):
                    low, high = (_in_unit(end, unit, family) for end in self.ranges[key])
                if low >= high:
                    raise InputError(f"tip.ranges.{key}: expected the low end first.")
                found[name] = [low, high]
        return found


def _in_unit(text: str, unit: str, family: str) -> float:
    if unit == COUNTS:
        return parse_quantity(text.removesuffix(COUNTS), "ratio", "1")
    kind = CHANNEL_KINDS[family]
    return parse_quantity(text, kind) / si_factor(unit, kind)


S = TypeVar("S", bound=Settings)


def read_settings(model: type[S], table: Any, key: str) -> S:
    """Check the table found under `key`, and report all its mistakes at once."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        mistakes = [_mistake(model, key, problem) for problem in error.errors()]
        raise InputError("\n  ".join(mistakes)) from error


def unknown(name: str, known: list[str]) -> str:
    """The end of a sentence about a name that is not among `known`."""
    close = difflib.get_close_matches(name.lower(), known, 1)
    return (f"did you mean '{close[0]}'? Expected" if close else "expected") + (
        f" one of: {', '.join(known)}."
    )


def _mistake(model: type[Settings], key: str, problem: Mapping[str, Any]) -> str:
    path = ".".join(str(part) for part in (key, *problem["loc"]) if part != "")
    keys, expected = _look_up(model, problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"{path} is not a known key; {unknown(str(problem['loc'][-1]), keys)}"
    if problem["input"] in ("", [""]):
        return f"{path} is not filled in; expected {expected}."
    if problem["type"] == "missing":
        return f"{path} is missing; expected {expected}."
    if problem["type"] == "value_error":
        return f"{path}: {problem['ctx']['error']}"
    if problem["type"].startswith(("greater_than", "less_than")):
        return f"{path} = {problem['input']!r} is out of range; expected {expected}."
    return f"{path} = {problem['input']!r} is not valid; expected {expected}."


def _look_up(model: type[Settings], place: tuple[Any, ...]) -> tuple[list[str], str]:
    """The keys of the innermost table at `place`, and what is expected there."""
    expected = "a table of keys"
    for part in place:
        field = _fields(model).get(part)
        if field is not None:
            expected = field.description or "a value"
            model = _table_in(field.annotation) or model
    return list(_fields(model)), expected


def _fields(model: type[Settings]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _table_in(annotation: Any) -> type[Settings] | None:
    inner = get_args(annotation)
    if not inner and isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation
    return next(filter(None, map(_table_in, inner)), None)
