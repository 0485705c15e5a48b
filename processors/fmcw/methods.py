"""The FMCW methods, by the name that selects each."""

from functools import partial

from processors.fmcw.default import DefaultFmcw
from processors.fmcw.published import PublishedFmcw
from processors.fmcw.room.activity import RoomActivity
from processors.processor import Method

WARD_METHODS: dict[str, Method] = {
    "default": DefaultFmcw,
    "published": PublishedFmcw,
    "published-beamformer": partial(PublishedFmcw, angle="beamformer"),
    "published-torso": partial(PublishedFmcw, torso_search=True),
}
METHODS: dict[str, Method] = WARD_METHODS | {
    "room": RoomActivity,
    "published-room": partial(RoomActivity, published=True),
}
