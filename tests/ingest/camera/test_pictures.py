"""Finding, following and masking a face."""

import numpy as np
import pytest

cv2 = pytest.importorskip("cv2", reason="needs the extra `video`")

from matplotlib import cbook  # noqa: E402

from cellwatch.simulator.camera.face import TONES, Sitter, sit  # noqa: E402
from cellwatch.simulator.camera.film import Film  # noqa: E402
from ingest.camera import CHANNELS  # noqa: E402
from ingest.camera.box import Box  # noqa: E402
from ingest.camera.faces import FaceFollower  # noqa: E402
from ingest.camera.reducer import Reducer  # noqa: E402


def portrait():
    """A real photograph, which ships with Matplotlib."""
    return cv2.resize(cv2.imread(str(cbook.get_sample_data("grace_hopper.jpg", asfileobj=False))), (256, 300))


def row(reduce, picture, time_s=0):
    return dict(zip(CHANNELS, reduce(picture, time_s), strict=True))


def fixed(*box):
    return Reducer(lambda *_: Box(*box))


def test_a_real_face_is_followed_to_half_a_pixel_lost_and_found_again():
    follow, picture = FaceFollower(), portrait()
    first = follow(picture, 0)
    assert first.centre == pytest.approx((134, 108), abs=10)

    for frame in range(1, 45):
        shift = np.array([[1, 0, 0.7 * frame], [0, 1, 0.3 * frame]])
        box = follow(cv2.warpAffine(picture, shift, (256, 300)), frame / 30)
        assert np.subtract(box.centre, first.centre) == pytest.approx(shift[:, 2], abs=0.5)
    assert follow(np.full_like(picture, 90), 1.5) is None
    assert follow(picture, 2.1) == first


def test_a_larger_visitor_does_not_take_the_place_of_the_face():
    follow, room = FaceFollower(), np.full((450, 640, 3), 90, np.uint8)
    room[:300, :256] = portrait()
    first = follow(room, 0)
    room[:, 256:] = cv2.resize(portrait(), (384, 450))

    assert FaceFollower()(room, 0).x > 256
    assert [follow(room, time_s) for time_s in range(1, 13)][-1].centre == pytest.approx(first.centre, abs=2)


@pytest.mark.parametrize("tone", range(len(TONES)))
def test_every_tone_is_found_and_its_skin_alone_is_measured(tone):
    rng = np.random.default_rng(tone)
    sitting = sit(rng, Sitter.random(rng, tone), [("rest", 0)], 1)
    found = row(Reducer(FaceFollower()), Film(sitting, rng).picture(0))

    assert [found[name] for name in "rgb"] == pytest.approx(sitting.colours[0], rel=0.03)


def test_the_masks_leave_out_corners_mouth_and_what_is_not_skin():
    picture = np.full((200, 200, 3), (90, 105, 150), np.uint8)
    plain = row(fixed(0, 0, 200, 200), picture)
    picture[:20, :20] = picture[150:170, 80:120] = (80, 95, 160)  # skin-coloured, but a corner and the mouth
    assert row(fixed(0, 0, 200, 200), picture) == plain | {"light": pytest.approx(plain["light"], abs=1)}
    assert plain["pixels"] == pytest.approx(np.pi * (80 * 90 - 48 * 22), rel=0.01)

    picture[70:90, 40:160] = (200, 60, 20)  # blue glasses
    masked = row(fixed(0, 0, 200, 200), picture)
    assert [masked[name] for name in "rgb"] == pytest.approx([150, 105, 90])
    assert masked["pixels"] < plain["pixels"] - 2400


def test_the_ratio_is_taken_for_each_pixel_before_the_mean():
    picture = np.array([[(0, 100, 200), (0, 20, 10)]], np.uint8)

    assert row(Reducer(lambda *_: None, whole_until_face=True), picture)["ratio"] == pytest.approx(
        (0.5 - 0.5) / 2
    )


@pytest.mark.parametrize(
    ("level", "box"),
    [(0, (0, 0, 100, 100)), (255, (0, 0, 100, 100)), (99, (0, 0, 25, 25)), (99, (-500, 90, 100, 100))],
)
def test_black_clipped_tiny_or_outside_is_a_missing_sample(level, box):
    found = row(fixed(*box), np.full((100, 100, 3), level, np.uint8))

    assert np.isnan(found["g"])
    assert found["light"] == level


def test_once_a_face_has_been_seen_the_room_never_stands_in_for_it():
    reduce, wall = Reducer(FaceFollower(), whole_until_face=True), np.full((300, 256, 3), 90, np.uint8)

    assert row(reduce, wall, 0)["g"] == 90
    assert row(reduce, portrait(), 1)["size"] > 80
    assert np.isnan(row(reduce, wall, 2)["g"])
