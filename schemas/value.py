"""A dataclass for values that are made many thousand times a second."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
def value(cls: type[T]) -> type[T]:
    """Frozen for the type checker alone: a frozen dataclass takes four times as long to make."""
    return dataclass(kw_only=True)(cls)
