"""Which images of a FITS file are the ones to filter."""

import re
from collections.abc import Sequence
from typing import Any

from unspeck.io._picture import UnsupportedError

# Words in the names of planes that describe another image, and that filtering would falsify.
_ANCILLARY = re.compile(
    r"\w*(MASK|DQ|WEIGHTS?|FLAGS?)|BPM|BADPIX(ELS)?|QUAL(ITY)?"
    r"|ERR(ORS?|S)?|I?VAR(IANCE)?|INVVAR|COV(AR)?|NOISE|RMS|SIGMA|STAT|STD(DEV)?|UNC(ERT(AINTY)?)?|WHT|WGT"
    r"|AREA|BKG|BACKGROUND|CON(TEXT)?|CTX|COVERAGE|EXP(MAP|OSURE|TIME)?|SAMP|SEG(MAP)?|TIME"
    r"|[LP]SF|LAMBDA|WAVE(LENGTHS?|MAP)?|D2IMARR|WCSDVARR"
)
_SCIENCE = ("SCI", "SCIENCE")


def choose(hdus: Sequence[Any], wanted: Sequence[str]) -> tuple[list[int], tuple[str, ...]]:
    """Their numbers, and a remark if the choice was a guess."""
    names = {
        i: hdu.name.upper() for i, hdu in enumerate(hdus) if hdu.is_image and hdu.shape and all(hdu.shape)
    }
    if not names:
        raise UnsupportedError("it holds no image")

    def listed(numbers: Sequence[int]) -> str:
        return ", ".join(f"{i} {names[i]}".strip() for i in numbers)

    for name in wanted:
        if name.upper() not in (*names.values(), *map(str, names)):
            raise UnsupportedError(f"it has no image named {name}, only: {listed(list(names))}")
    if wanted:
        return [i for i, name in names.items() if {name, str(i)} & set(map(str.upper, wanted))], ()
    scenes = [i for i, name in names.items() if not _is_ancillary(name, hdus[i].header)] or list(names)
    science = [i for i, name in names.items() if name == "SCI"]
    if science == scenes or len(names) == 1:
        return scenes, ()
    chosen = science or scenes
    others = listed([i for i in names if i not in chosen])
    left = f" and left {others} alone" * bool(others)
    return chosen, (f"of its images, filtered {listed(chosen)}{left}; --hdu chooses",)


def _is_ancillary(name: str, header: Any) -> bool:
    words = re.findall(r"[A-Z](?:[A-Z]|2(?=I))*", name)
    if header.get("HDUCLAS2") in ("ERROR", "QUALITY"):  # ESO's convention.
        return True
    # VAR_FLAT and CCD1.MASK are ancillary, and EXP2.SCI is not.
    return bool(words) and words[-1] not in _SCIENCE and any(map(_ANCILLARY.fullmatch, words))
