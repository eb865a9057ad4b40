"""Reproducing the figures of "SDN Partitioning". It needs no root."""

import os
from collections.abc import Callable
from typing import Any

from experiments.studies import partitioning
from experiments.studies.folder import StudyFolder


def reproduce_partitioning(
    *,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """Compute Fig. 10 to 12 and Table V of "SDN Partitioning", beside the paper's values.

    A run that was interrupted goes on where it stopped, given the same folder.
    """
    folder = StudyFolder.chosen(out, "partitioning", quick)
    settings = partitioning.QUICK if quick else partitioning.FULL
    return partitioning.reproduce(settings, folder, progress or (lambda _: None))
