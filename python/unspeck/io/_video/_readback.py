"""Muxers leave out in silence what they have no place for, so the new file is asked what it holds."""

import itertools
from typing import Any

from unspeck.io._video._read import Native
from unspeck.io._video._source import Source
from unspeck.io._video._survey import Look
from unspeck.io._video._tracks import tags_of

# The values by which a tag says nothing. For the others it is 2.
_UNSTATED = {"color_range": (0,), "field_order": (0, 1)}


def not_kept(written: Source, native: Native, tags: dict[str, int], old: Any) -> list[str]:
    """What `written` lacks of the colour `tags`, of `native`, and of the container `old`, if there is one."""
    with written.open() as new:
        stream = written.picture_stream(new)
        look = Look.of(stream, next(new.decode(stream)))
        held = {key.lower(): value for each in (new, stream) for key, value in tags_of(each).items()}
        has_chapters = bool(new.chapters())
    with written.open() as new:
        stream = written.picture_stream(new)
        times = sorted(
            each.pts * each.time_base for each in new.demux(stream) if each.size and each.pts is not None
        )
    gaps = [end - start for start, end in itertools.pairwise(native.times[:-1])]
    drifts = [time - wanted for time, wanted in zip(times, native.times, strict=False)]
    stated = {name: value for name, value in tags.items() if value not in _UNSTATED.get(name, (2,))}
    if not native.planes.is_yuv:  # Only for Y, Cb and Cr do these decide the colours.
        stated = {name: value for name, value in stated.items() if name not in ("colorspace", "color_range")}
    lost = {
        "the exact times of the frames": gaps and drifts and max(drifts) - min(drifts) > min(gaps) / 8,
        "the colour tags": any(look.tags[name] != stated[name] for name in stated.keys() - {"field_order"}),
        "the order of the fields": "field_order" in stated
        and look.tags["field_order"] != stated["field_order"],
        "the rotation": native.look.matrix and _turn(look.matrix) != _turn(native.look.matrix),
        "the shape of the pixels": look.aspect != native.look.aspect,
        "the chapters": old and old.chapters() and not has_chapters,
    }
    keys = [key for each in (old, old.streams[native.index]) for key in tags_of(each)] if old else []
    return [
        *(name for name in lost if lost[name]),
        *(f"the tag {key}" for key in keys if key.lower() not in held),
    ]


def _turn(matrix: tuple[int, ...] | None) -> list[float]:
    """Its rotation and mirroring, without the shift that only some containers store."""
    return [round(matrix[i] / 2**16, 2) for i in (0, 1, 3, 4)] if matrix else [1, 0, 0, 1]
