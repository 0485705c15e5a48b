"""Which of the breath model's claims are the patient's. The model sees one echo, and not where it comes from."""

from collections import deque

RECALL_S = 20
"""How long a ghost may have passed for the chest before it is found out."""


class Claims:
    """What was claimed in doubt is never believed, even once the doubt is over."""

    def __init__(self) -> None:
        self.last_breath_us: int | None = None
        self._revocable_us: deque[int | None] = deque(maxlen=RECALL_S)
        self._doubted_us: int | None = None

    def weigh(self, claim_us: int | None, end_us: int, in_doubt: bool) -> None:
        """Each second. An earlier breath than the one believed is always taken."""
        if in_doubt:
            self._doubted_us = end_us
        is_earlier = (
            claim_us is not None and self.last_breath_us is not None and claim_us < self.last_breath_us
        )
        if claim_us is not None and (is_earlier or self._doubted_us is None or claim_us > self._doubted_us):
            self.last_breath_us = claim_us
        self._revocable_us.append(self.last_breath_us)

    def confirm(self) -> None:
        """The patient has shown life beyond doubt, so no ghost can take back what came before."""
        self._revocable_us.clear()

    def revoke(self) -> None:
        """What was followed lately is a ghost."""
        if self._revocable_us:
            self.last_breath_us = self._revocable_us[0]
        self._revocable_us.clear()
