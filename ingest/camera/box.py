"""Where a face is in a picture."""

from typing import NamedTuple


class Box(NamedTuple):
    """In pixels, from the top left."""

    x: float
    y: float
    width: float
    height: float

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    def grown(self, share: float) -> "Box":
        """By this share of its size on every side."""
        x, y, width, height = self
        return Box(x - share * width, y - share * height, (1 + 2 * share) * width, (1 + 2 * share) * height)

    def within(self, shape: tuple[int, ...]) -> tuple[slice, slice]:
        """Its rows and columns in a picture of that shape; none where it lies outside."""

        def span(start: float, length: float, most: int) -> slice:
            return slice(*(min(max(edge, 0), most) for edge in (round(start), round(start) + round(length))))

        return span(self.y, self.height, shape[0]), span(self.x, self.width, shape[1])
