"""The header of a JPEG XL codestream (ISO/IEC 18181-1), of which the decoder tells nothing."""

from fractions import Fraction
from typing import NamedTuple

ALPHA = 0

# A number is coded by two bits that choose one of four ranges, each an offset and a count of further bits.
_Ranges = tuple[tuple[int, int], ...]
_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_PREVIEW_SIDES = ((1, 6), (65, 8), (321, 10), (1345, 12)), ((16, 0), (32, 0), (1, 5), (33, 9))
_TICKS = ((100, 0), (1000, 0), (1, 10), (1, 30)), ((1, 0), (1001, 0), (1, 8), (1, 10))
_PLAYS = (0, 0), (0, 3), (0, 16), (0, 32)
_RATIOS = 1, Fraction(6, 5), Fraction(4, 3), Fraction(3, 2), Fraction(16, 9), Fraction(5, 4), 2
_SPOT, _CFA = 2, 5
_GREY = _D65 = _SRGB_PRIMARIES = 1
_SRGB_TRANSFER = 13


class Header(NamedTuple):
    """`extras` are the kinds of the channels beyond the colour; `profile` names colours other than sRGB."""

    height: int
    width: int
    orientation: int = 1
    plays: int = 0
    bits: int = 8
    extras: tuple[int, ...] = ()
    premultiplied: bool = False
    colours: int = 3
    profile: str | None = None


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._value = int.from_bytes(data, "little")

    def take(self, count: int = 1) -> int:
        self._value, taken = divmod(self._value, 1 << count)
        return taken

    def number(self, ranges: _Ranges) -> int:
        offset, count = ranges[self.take(2)]
        return offset + self.take(count)


def parse(codestream: bytes) -> Header:
    bits = _Bits(codestream[2 : 1 << 14])
    header = Header(*_size(bits))
    if bits.take():  # All else is the default.
        return header
    if bits.take():
        header = header._replace(orientation=bits.take(3) + 1)
        if bits.take():
            _size(bits)  # At which to show it.
        if bits.take():
            _skip_preview(bits)
        if bits.take():
            *_, plays = map(bits.number, (*_TICKS, _PLAYS))
            bits.take()  # Whether frames have time codes.
            header = header._replace(plays=plays)
    depth = _depth(bits)
    bits.take()  # Whether 16-bit buffers suffice.
    extras = [_extra(bits) for _ in range(bits.number(((0, 0), (1, 0), (2, 4), (1, 12))))]
    bits.take()  # Whether it is coded in XYB.
    colours, profile = _colour(bits)
    return header._replace(
        bits=depth,
        extras=tuple(kind for kind, _ in extras),
        premultiplied=(ALPHA, True) in extras,
        colours=colours,
        profile=profile,
    )


def _size(bits: _Bits) -> tuple[int, int]:
    is_small = bits.take()

    def side() -> int:
        return 8 * (bits.take(5) + 1) if is_small else bits.number(_SIDE)

    height = side()
    ratio = bits.take(3)
    return height, int(height * _RATIOS[ratio - 1]) if ratio else side()


def _skip_preview(bits: _Bits) -> None:
    sides = _PREVIEW_SIDES[bits.take()]
    bits.number(sides)
    if not bits.take(3):
        bits.number(sides)


def _depth(bits: _Bits) -> int:
    if not bits.take():
        return bits.number(((8, 0), (10, 0), (12, 0), (1, 6)))
    depth = bits.number(((32, 0), (16, 0), (24, 0), (1, 6)))
    bits.take(4)  # Of the float's exponent.
    return depth


def _extra(bits: _Bits) -> tuple[int, bool]:
    """A channel's kind, and whether the colours are multiplied by it."""
    if bits.take():
        return ALPHA, False
    kind = bits.number(_ENUM)
    _depth(bits)
    bits.number(((0, 0), (3, 0), (4, 0), (1, 3)))  # Its subsampling.
    bits.take(8 * bits.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # Its name.
    if kind == _SPOT:
        bits.take(64)
    elif kind == _CFA:
        bits.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind, kind == ALPHA and bool(bits.take())


def _colour(bits: _Bits) -> tuple[int, str | None]:
    if bits.take():
        return 3, None
    has_icc = bits.take()
    is_grey = bits.number(_ENUM) == _GREY
    is_srgb = (
        not has_icc
        and bits.number(_ENUM) == _D65
        and (is_grey or bits.number(_ENUM) == _SRGB_PRIMARIES)
        and not bits.take()  # A plain gamma.
        and bits.number(_ENUM) == _SRGB_TRANSFER
    )
    return 1 if is_grey else 3, None if is_srgb else "ICC profile" if has_icc else "the colour space"
