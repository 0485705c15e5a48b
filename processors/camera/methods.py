"""The camera's methods by name. Each can also hand every heart period that it measures to a log."""

from collections.abc import Mapping

from processors.camera.default import DefaultCamera
from processors.camera.published import PublishedCamera

METHODS: Mapping[str, type[DefaultCamera] | type[PublishedCamera]] = {
    "default": DefaultCamera,
    "published": PublishedCamera,
}
