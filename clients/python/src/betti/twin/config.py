"""The twin's configuration file."""

import json
import math
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T", "Sensor", "Broker", "Config")


@dataclass(frozen=True)
class Sensor:
    topic: str
    parameter: str
    min: float  # of the parameter: the range over which the model is checked to be linear
    max: float
    field: str = ""  # of a JSON object; without it, the payload is a bare number
    scale: float = 1
    offset: float = 0

    def read(self, payload: bytes) -> float:
        """Raises ValueError if it holds no usable number."""
        try:
            content = json.loads(payload)
            number = content[self.field] if self.field else content
            value = self.scale * (math.nan if isinstance(number, bool) else float(number)) + self.offset
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(
                f"{self.topic}: no number{f' under {self.field!r}' if self.field else ''} in {payload[:60]!r}"
            )
        return value


@dataclass(frozen=True)
class Broker:
    host: str = "127.0.0.1"
    port: int = 1883
    username: str = ""
    password_file: str = ""
    tls: bool = False
    ca_file: str = ""  # instead of the system's certificates


@dataclass(frozen=True)
class Config:
    model: str
    sensor: list[Sensor]
    broker: Broker
    connect: str = ""
    key: str = ""
    server_key: str = ""
    prefix: str = ""


def _build(kind: type[T], given: Any) -> T:
    title, known = kind.__name__.lower(), {field.name: field for field in fields(kind)}
    if not isinstance(given, Mapping):
        raise ValueError(f"{title}: expected a table")
    for key, value in given.items():
        if key not in known:
            raise ValueError(f"{title}: unknown key {key!r}; the keys are {', '.join(known)}")
        wanted: Any = known[key].type
        if wanted in (str, int, float, bool) and type(value) is not wanted and (type(value), wanted) != (int, float):
            raise ValueError(f"{title}: {key!r} must be of type {wanted.__name__}")
    if missing := [key for key, field in known.items() if field.default is MISSING and key not in given]:
        raise ValueError(f"{title}: {missing[0]!r} is missing")
    return kind(**given)


def read_config(path: Path) -> Config:
    content = tomllib.loads(path.read_text("utf-8-sig"))
    if not isinstance(content.get("sensor"), list) or not content["sensor"]:
        raise ValueError("give at least one [[sensor]]")
    sensors = [_build(Sensor, given) for given in content["sensor"]]
    parts = {"sensor": sensors, "broker": _build(Broker, content.get("broker", {}))}
    config = _build(Config, {"prefix": f"betti/{content.get('model')}"} | content | parts)
    for topic in (config.prefix, *(sensor.topic for sensor in sensors)):
        if not topic or set(topic) & set("+#\0"):
            raise ValueError(f"the topic {topic!r} is empty, or has a wildcard")
    for sensor in sensors:
        if not -math.inf < sensor.min < sensor.max < math.inf:
            raise ValueError(f"{sensor.parameter}: 'min' must lie below 'max'")
    if len({sensor.parameter for sensor in sensors}) < len(sensors):
        raise ValueError("two sensors set the same parameter")
    if not 0 < config.broker.port < 65536:
        raise ValueError("broker: 'port' lies between 1 and 65535")
    return config
