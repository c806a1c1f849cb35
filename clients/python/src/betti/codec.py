"""Between messages and the form that model files and `betti --json` have. The schema drives both ways."""

import base64
import difflib
import numbers
import os
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from google.protobuf.message import Message

from betti.errors import BettiError

M = TypeVar("M", bound=Message)


def _is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def _short_fields(descriptor: Any) -> list[Any]:
    """The fields that a bare value may stand for: `value`, and after it any that holds text."""
    fields = sorted(descriptor.fields, key=lambda field: field.number)[:2]
    if not fields or (fields[0].number, fields[0].name) != (1, "value"):
        return []
    return fields if fields[-1].type == fields[-1].TYPE_STRING else fields[:1]


def _word(value: Any) -> str:
    return str(value.name).split("_", 1)[1].lower()


def _unknown(what: str, word: object, known: Iterable[str]) -> ValueError:
    nearest = difflib.get_close_matches(str(word), list(known), 1)
    return ValueError(f"unknown {what} {word!r}" + (f"; did you mean {nearest[0]!r}?" if nearest else ""))


def _scalar(field: Any, value: Any) -> Any:
    if field.enum_type:
        words = {_word(known): known.number for known in field.enum_type.values}
        if not isinstance(value, str) or value not in words:
            raise _unknown("choice", value, words)
        return words[value]
    if field.type == field.TYPE_STRING:
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        if not isinstance(text, str):
            raise TypeError(f"expected text, not {value!r}")
        return text if field.name == "file" else unicodedata.normalize("NFC", text)
    if field.type == field.TYPE_BYTES:
        return base64.b64decode(value) if isinstance(value, str) else value
    if field.type == field.TYPE_DOUBLE and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise TypeError(f"expected a number or an expression, not {value!r}")
    return float(value) if field.type == field.TYPE_DOUBLE else value


def _fill_field(message: Message, field: Any, value: Any) -> None:
    target = getattr(message, field.name)
    if _is_map(field):
        inner = field.message_type.fields_by_name["value"]
        for key, item in dict(value).items():
            if inner.message_type:
                _fill(target[unicodedata.normalize("NFC", key)], item)
            else:
                target[unicodedata.normalize("NFC", key)] = _scalar(inner, item)
    elif field.is_repeated:
        if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
            raise TypeError(f"expected a list, not {value!r}")
        for item in value:
            if field.message_type:
                _fill(target.add(), item)
            else:
                target.append(_scalar(field, item))
    elif field.message_type:
        target.SetInParent()
        _fill(target, value)
    else:
        setattr(message, field.name, _scalar(field, value))


def _fill(message: Message, value: Any) -> None:
    fields: Any = message.DESCRIPTOR.fields_by_name
    if isinstance(value, Message):
        message.CopyFrom(value)
    elif not isinstance(value, Mapping):
        short = _short_fields(message.DESCRIPTOR)
        if not short or (isinstance(value, str) and not value):
            raise TypeError("the text is empty" if short else f"expected a dictionary, not {value!r}")
        _fill_field(message, short[-1] if isinstance(value, str) else short[0], value)
    else:
        for key, item in value.items():
            if key not in fields:
                raise _unknown("key", key, fields)
            if fields[key].containing_oneof and (chosen := message.WhichOneof(fields[key].containing_oneof.name)):
                raise ValueError(f"both {chosen!r} and {key!r} are given; keep exactly one kind")
            try:
                _fill_field(message, fields[key], item)
            except (TypeError, ValueError) as error:
                owner = (
                    f"{value['name']!r}: "
                    if key != "name" and "name" in value and message.DESCRIPTOR.name != "Model"
                    else ""
                )
                raise ValueError(f"{owner}{key}: {error}") from None


def encode(kind: type[M], value: Any) -> M:
    message = kind()
    try:
        _fill(message, value)
    except (TypeError, ValueError) as error:
        raise BettiError("invalid_model", str(error)) from None
    return message


def _plain(field: Any, value: Any, defaults: bool) -> Any:
    if field.message_type:
        return as_dict(value, defaults)
    if field.enum_type:
        known = field.enum_type.values_by_number.get(value)
        return _word(known) if known else "unknown"
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


def _plain_field(message: Message, field: Any, defaults: bool) -> Any:
    value = getattr(message, field.name)
    if _is_map(field):
        return {key: _plain(field.message_type.fields_by_name["value"], value[key], defaults) for key in sorted(value)}
    return [_plain(field, item, defaults) for item in value] if field.is_repeated else _plain(field, value, defaults)


def as_dict(message: Message, defaults: bool = True) -> Any:
    """As `betti --json` prints it. Without `defaults`, as a model file has it."""
    given, short = [field for field, _ in message.ListFields()], _short_fields(message.DESCRIPTOR)
    if short and all(field in short for field in given) and (given or not short[0].message_type):
        return _plain_field(message, given[-1] if given else short[0], defaults)
    fields: Any = message.DESCRIPTOR.fields
    return {
        field.name: _plain_field(message, field, defaults)
        for field in fields
        if field in given or (defaults and not field.has_presence)
    }
