"""The site file's `[archive]`."""

from typing import Annotated, ClassVar

from pydantic import Field

from alerting.config import WithSecret
from cellwatch.archive.cipher import Keys
from schemas.errors import InputError
from schemas.sections import SitePath


class ArchiveSection(WithSecret):
    folder: SitePath | None = None
    keep_days: Annotated[float, Field(ge=0.1, le=36_500)] = 7
    keep_boxes_days: Annotated[float, Field(ge=1, le=36_500)] | None = None
    max_gb: Annotated[float, Field(gt=0)] | None = None
    min_free_gb: Annotated[float, Field(ge=0)] = 1  # the broker and the journal may share the disk
    needs_secret: ClassVar[bool] = False

    def keys(self) -> Keys:
        try:
            return Keys.parse(self.secret("`cellwatch archive key` makes a key"))
        except ValueError:
            raise InputError(
                f"archive.{self.secret_place} must hold keys of 32 bytes in base64 or hex, with spaces between."
                " `cellwatch archive key` makes one"
            ) from None
        except InputError as error:
            raise InputError(f"archive.{error}") from None
