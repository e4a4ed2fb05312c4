"""Cleans each frame by itself."""

from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from unspeck._core import engine
from unspeck._core.job import Job
from unspeck._core.mosaic import NOTICED, Mosaic
from unspeck._denoise.estimate import Findings
from unspeck._denoise.points import put_back_scene


@dataclass
class Cleaning:
    """A call's choices, and the `doubts` that it has come to."""

    scene: str
    effort: str
    polarity: str
    mosaic: Mosaic
    surveys: list[Findings] | None
    notices_mosaic: bool
    doubts: set[str] = field(default_factory=set)

    def run(self, job: Job) -> Mosaic:
        """Returns the mosaic, which may have been noticed in a frame."""
        return self._frames(job, self.mosaic)

    def _frames(self, job: Job, mosaic: Mosaic) -> Mosaic:
        if mosaic.colours is None:
            return self._planes(job, mosaic)
        for frame in job.frames():
            if np.may_share_memory(frame.image, frame.out):
                frame = frame._replace(image=frame.image.copy())
            self._planes(frame, mosaic)
            if self.scene != "smooth":
                put_back_scene(frame, mosaic)
        return mosaic

    def _planes(self, job: Job, mosaic: Mosaic) -> Mosaic:
        found = mosaic
        for number, plane in enumerate(mosaic.planes(job)):
            if not plane.image.size:
                continue
            outcome = engine.clean(
                plane,
                scene=self.scene,
                effort=self.effort,
                polarity=self.polarity,
                notices_mosaic=self.notices_mosaic and mosaic is not NOTICED,
                surveys=[] if self.surveys is None else self.surveys[number],
            )
            self.doubts.update(kind for _, kind in outcome["doubts"])
            for frame in outcome["mosaics"]:
                found = self._frames(
                    plane.view(itemgetter(np.unravel_index(frame, plane.image.shape[:-3])), 2), NOTICED
                )
        return found
