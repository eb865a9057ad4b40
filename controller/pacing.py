"""When each sub-domain gets the summary LSAs that routing has decided on.

Every update makes all its routers flood, acknowledge and compute, however few LSAs it holds. So
a long computation sends its results in a few large batches.
"""

import math
from collections.abc import Mapping

from controller.ospf import Speaker

BATCH_S = 0.5
_OPEN_AT_ONCE_NODES = 100
_ROUTES_PER_S = 8000
_LOOK_AGAIN_S = 0.1
_LONGEST_WAITS = 10


class Pacing:
    def __init__(self, speakers: Mapping[int, Speaker]) -> None:
        self._speakers = speakers
        self._next_batch_at = self._open_at = -math.inf
        self._unopened: list[int] = []
        self._opening_s = self._opened_at = 0.0
        self._awaited: Speaker | None = None

    def start_afresh(self, nodes: int) -> None:
        """Send the first summaries when all are known, in a large network sub-domain by sub-domain.

        Routers that share processors would lose hellos if they all had to take them in at once.
        """
        self._unopened = sorted(self._speakers, reverse=True)
        if nodes > _OPEN_AT_ONCE_NODES and self._speakers:
            self._opening_s = nodes * nodes / len(self._speakers) / _ROUTES_PER_S

    def step(self, now: float, *, computing: bool) -> None:
        """`computing`: more summaries are about to follow. The first of them never wait."""
        gathering = computing and now < self._next_batch_at
        if not gathering:
            self._next_batch_at = now + BATCH_S if computing else -math.inf
        if not computing:
            self._open_next(now)
        for subdomain, speaker in self._speakers.items():
            speaker.withhold_summaries(gathering or subdomain in self._unopened)

    def _open_next(self, now: float) -> None:
        """Where routers are slow to acknowledge, wait as long again for those further inside."""
        if self._awaited and now >= self._open_at:
            took_s = now - self._opened_at
            if self._awaited.unacknowledged() and took_s < _LONGEST_WAITS * self._opening_s:
                self._open_at = now + _LOOK_AGAIN_S
            else:
                self._awaited, self._open_at = None, now + took_s - self._opening_s
        while self._unopened and now >= self._open_at:
            opened = self._speakers[self._unopened.pop()]
            self._awaited = opened if self._opening_s else None
            self._opened_at, self._open_at = now, now + self._opening_s

    def deadline(self) -> float:
        return self._open_at if self._unopened else math.inf
