"""Reads the trained parts of a method that keeps them as plain numbers in a JSON file."""

from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from pydantic import BaseModel, ConfigDict, ValidationError

from schemas.errors import InputError


class Numbers(BaseModel):
    """A model, or a part of one. NaN is refused: it fails every comparison, so a detector would fall silent."""

    model_config = ConfigDict(allow_inf_nan=False)


Model = TypeVar("Model", bound=Numbers)


def load(path: Path, form: type[Model], sensor: str) -> Model:
    """Each file is read once, so a processor that is made again after a gap needs no I/O."""
    return cast(Model, _read(path, form, sensor))


@cache
def _read(path: Path, form: type[Numbers], sensor: str) -> Numbers:
    try:
        return form.model_validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValidationError as error:
        cause = error.errors()[0]["msg"]
        raise InputError(f"{path}: not a model from `cellwatch train --sensor {sensor}`: {cause}") from None
