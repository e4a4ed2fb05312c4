"""The survey's statistics. A measure has a row for each of its kinds, and a column for each spot."""

from typing import Any, NamedTuple

import numpy as np

from unspeck.reference._arguments import Array
from unspeck.reference._denoise._screen import Screen, exp2, log2, screen_of
from unspeck.reference._denoise._sheet import Levels, Sheet
from unspeck.reference._denoise._stencil import ACROSS, NEAR, RING, around, at

_OUTLIER, _STRONG = 1.5, 2.25
# So many are enough to know their kind; where there are more, some are skipped.
_ENOUGH_PIXELS, _ENOUGH_OUTLIERS, _ENOUGH_RIDGES = 12_000, 6_000, 800
_FINEST, _WIDEST, _CELL_ROWS, _SCORES = 65_536, 3.5, 16, 64
# Steps of about two pixels, in twentieths, through a quarter turn.
_SLOPES = np.array([(0, 40), (8, 39), (15, 37), (22, 33), (28, 28), (33, 22), (37, 15), (39, 8)])


class _Spots(NamedTuple):
    """Some pixels, each of which stands for `weight` of the whole."""

    sheet: Sheet
    screen: Screen
    levels: Levels
    places: Array
    weight: float

    def of(self, planes: Array, step: Any = 0) -> Array:
        return at(planes, self.places + step)

    def thinned(self, enough: int) -> "_Spots":
        stride = len(self.places) // enough + 1
        return self._replace(places=self.places[::stride], weight=self.weight * stride)

    def shares(self, measure: Any) -> Array:
        result: Array = np.sum(measure, -1, float).ravel() * self.weight
        return result

    @property
    def sides(self) -> Array:
        """Whether each is bright, and whether dark."""
        is_dark = self.of(self.screen.height[0]) < 0
        return np.array([~is_dark, is_dark])

    @property
    def errors(self) -> Array:
        return abs(self.of(self.sheet.seen) - self.of(self.screen.smooth))

    @property
    def steps(self) -> Array:
        """To the four nearest, on the last axis."""
        return abs(
            around(self.sheet.seen, self.places, self.sheet.stencil.cross)
            - self.of(self.sheet.seen)[..., None]
        )

    @property
    def is_lone(self) -> Array:
        far = self.levels.span / 8
        return np.asarray(((self.errors > far) & ((self.steps > far).sum(-1) > 2)).any(0))

    @property
    def is_calm(self) -> Array:
        """Whether the eight nearest neighbours are all alike, and whether the twenty are."""
        near = around(self.sheet.seen[len(self.sheet.seen) // 2], self.places, self.sheet.stencil.disc[:NEAR])
        is_alike = abs(near - near[:, :1]) * 16 < self.levels.span
        return np.array([is_alike[:, :RING].all(1), is_alike.all(1)])


def tally(sheet: Sheet, levels: Levels, patches: list[Array]) -> tuple[float, Array, Array, Array]:
    """The stuck value, the clues, and the tail of the scores."""
    screen, is_known = screen_of(sheet, sheet.seen), (sheet.depths == 0).any(0)
    area = sum(patch[..., 0].size for patch in patches)
    stride, known, some, found, cells = area // _ENOUGH_PIXELS | 1, 0, [], [], []
    for cell in (
        patch[top : top + _CELL_ROWS] for patch in patches for top in range(0, len(patch), _CELL_ROWS)
    ):
        is_in = at(is_known, cell)
        before = known + is_in.sum(1).cumsum() - is_in.sum(1)
        some.append(cell[is_in & ((np.arange(cell.shape[1]) - before[:, None]) % stride == 0)])
        found.append(cell[is_in & (at(screen.score, cell) > _OUTLIER)])
        known += is_in.sum()
        if is_in.sum() >= 256:
            cells.append(_Spots(sheet, screen, levels, found[-1], 1).is_lone.sum() / is_in.sum())
    weight = 1 / known
    pixels = _Spots(sheet, screen, levels, np.concatenate(some), 1 / max(sum(map(len, some)), 1))
    outliers = _Spots(sheet, screen, levels, np.concatenate(found), weight)
    scores, few = outliers.of(screen.score), outliers.thinned(_ENOUGH_OUTLIERS)
    strong = outliers._replace(places=outliers.places[scores > _STRONG]).thinned(_ENOUGH_RIDGES)
    stuck = _commonest(few)
    telling = np.array([levels.low, levels.high, stuck], np.float32)

    def as_clue(share: Any) -> Any:
        return np.log(share + 0.5 * max(weight, 1 / _FINEST)) / 3 + 2

    limits = np.array([_OUTLIER, 2, 2.5, 3, 4, 5, 7])[:, None]
    values, calm = pixels.shares(_values(pixels, telling)), pixels.shares(pixels.is_calm)
    on_calm = few.shares(few.sides[:, None] & few.is_calm & few.is_lone)
    evenness = np.sort(cells)[len(cells) * np.array([1, 5, 9]) // 10] + 5e-4 if cells else np.zeros(3)
    _, _, step, low, _, dark, light, distinct, has_unit_step = levels
    clues: list[Any] = [
        as_clue(few.shares(few.sides[:, None] & (few.of(screen.score) >= limits))),
        as_clue(few.shares(_peaks(few))),
        as_clue(np.zeros(12) if sheet.stencil.is_signal else strong.shares(_ridges(strong))),
        as_clue(few.shares(_faults(few, telling))),
        as_clue(values),
        3 * values[[0, 3]],
        pixels.shares(_texture(pixels)),
        as_clue(evenness),
        log2(np.maximum([levels.span, light - dark + 1, 1 - low, dark - low + 1], 1)) / 4 - 2,
        2 * (np.array([0, dark, light]) - low) / levels.span - 1,
        [0.6 * min(step, 4) - 1, 0.3 * log2(float(distinct)) - 2, has_unit_step],
        [as_clue(0) + 1, (1 - known / area) ** 0.5],
        as_clue(calm),
        as_clue(on_calm / (np.tile(calm, 2) + 20 * weight)),
    ]
    eighths = np.arange(_SCORES)
    tail = np.where(eighths < 8 * _OUTLIER, 1, outliers.shares(8 * scores >= eighths[:, None]))
    return stuck, values[[0, 3, 18, 19, 20]], np.concatenate(clues).clip(-_WIDEST, _WIDEST), tail


def _is_each(values: Array, choices: Any) -> Array:
    result: Array = np.equal.outer(choices, values)
    return result


def _commonest(outliers: _Spots) -> float:
    """The greatest of the commonest values between the ends; without three alike, one that no sample has."""
    values = outliers.of(outliers.sheet.seen)[:, outliers.of(outliers.screen.score) > 2]
    values, counts = np.unique(
        values[(outliers.levels.low < values) & (values < outliers.levels.high)], return_counts=True
    )
    return float(
        values[counts == counts.max()][-1] if counts.max(initial=0) > 2 else np.finfo(np.float32).max
    )


def _peaks(spots: _Spots) -> Array:
    """How far peaks lift their neighbours, as light through optics does and a hit does not."""
    stencil, places, brightness = spots.sheet.stencil, spots.places, spots.sheet.seen.mean(0)
    own, sign = spots.of(brightness), np.copysign(1, spots.of(spots.screen.height[0]))
    ring, off = (
        (stencil.disc[:2], stencil.disc[8:12])
        if stencil.is_signal
        else (stencil.disc[:RING], stencil.far[:4])
    )
    is_peak = (sign * (around(brightness, places, ring).T - own) <= 0).all(0)
    ground = np.sort(around(brightness, places, off))[:, 1:3].mean(1)
    calmest = around(spots.screen.roughness[0], places, stencil.context[:4]).min(1)
    strength = is_peak & _is_each(np.digitize(sign * (own - ground) / exp2(calmest), [10, 50]), [1, 2])
    lifts = (around(brightness, places, stencil.cross).T - ground) / np.where(own == ground, 1, own - ground)
    narrow, wide = np.sort((lifts[::2] + lifts[1::2]) / 2, 0)
    widths = _is_each(np.digitize(narrow, np.array([0.04, 0.1, 0.2, 0.33, 0.5], np.float32)), range(6))
    kinds = spots.sides[:, None, None] & strength[:, None] & widths
    shapes = strength[:, None] & (sign > 0) & np.array([wide - narrow > 0.3, wide < 0.05])
    return np.concatenate([kinds.reshape(24, len(own)), shapes.reshape(4, len(own))])


def _ridges(spots: _Spots) -> Array:
    """Whether an error goes on to both sides, near and far: aslant, or along an axis."""
    steps = (_SLOPES[:, None] * np.arange(1, 7)[:, None] + 10) // 20
    steps = np.concatenate([steps, steps[..., ::-1] * (1, -1)]).reshape(16, 2, 3, 1, 2)
    heights = spots.screen.height[0]
    sign = np.copysign(1, spots.of(heights))
    reach = np.minimum(*((sign * spots.of(heights, side * steps)).mean(2) for side in (1, -1)))
    turn = reach.sum(1).argmax(0)
    near, far = np.take_along_axis(reach, turn[None, None], 0)[0]
    lengths = np.array([near > 3, np.minimum(near, far) > 2, np.minimum(near, far) > 4])
    result: Array = spots.sides[:, None, None] & _is_each(turn % 8 == 0, [False, True])[:, None] & lengths
    return result


def _faults(spots: _Spots, telling: Array) -> list[Array]:
    """Which values outliers have, and in how many channels at once."""
    errors, roughness = spots.errors, spots.of(spots.screen.roughness)
    far, strong = (errors > spots.levels.span / 8).sum(0), (log2(errors + 1) > roughness[0] + 3).sum(0)
    hue, is_colour = spots.of(spots.screen.height[-1]) - roughness[-1], len(errors) > 1
    return [
        *_is_each(spots.of(spots.sheet.seen), telling).mean(1),
        *(spots.sides & spots.is_lone),
        *_is_each(far, [1, 2, 3]),
        *_is_each(strong, [1, 2, 3]),
        (hue > 3) & is_colour,
        (strong == 3) & (hue < 2),
    ]


def _values(spots: _Spots, telling: Array) -> list[Array]:
    """How common the telling values are, alone and in company, and how common large errors and steps."""
    seen, steps, (low, high, _), span = spots.of(spots.sheet.seen), spots.steps, telling, spots.levels.span
    peers, is_inner = (steps == 0).sum(-1), (low < seen) & (seen < high)
    by_sample = [
        *((seen == value) & company for value in telling for company in (True, peers == 0, peers == 4)),
        *(is_inner & (spots.errors * part > span) for part in (16, 6, 3)),
        *(is_inner & (steps.min(-1) * part * 1.5 > span) for part in (16, 6, 3)),
        peers == 4,
        peers == 0,
        is_inner & (np.minimum(seen - low, high - seen) * 16 < span),
    ]
    return [*np.mean(by_sample, 1), *_is_each((~is_inner).sum(0), [1, 2, 3])]


def _texture(spots: _Spots) -> list[Array]:
    """How rough the frame is at several distances, and how its errors hang together."""
    screen, axes, middle = spots.screen, spots.sheet.stencil.cross[::2, None], len(spots.sheet.seen) // 2
    seen, height, roughness = spots.sheet.seen[middle], spots.of(screen.height[0]), spots.of(screen.roughness)

    def change(plane: Array, steps: Array) -> Array:
        return log2(abs(spots.of(plane, steps) - spots.of(plane)) + 1) / 2

    def agreement(steps: Array) -> Array:
        result: Array = 3 * (height * spots.of(screen.height[0], steps)).clip(-1, 1).mean(0)
        return result

    one, two, five = (change(seen, far * axes).mean(0) for far in (1, 2, 5))
    return [
        one - 1.5,
        4 * (two - one),
        2 * (five - one),
        2 * (change(seen, spots.sheet.stencil.cross[:, None]).min(0) - one) + 1,
        change(screen.median[middle], 2 * axes).mean(0) - 1,
        change(screen.median[middle], 8 * axes).mean(0) - 1.5,
        0.7 * roughness[0] - 1.5,
        2 * abs(roughness[0] - spots.of(screen.roughness[0], 7 * ACROSS)) - 0.8,
        2 * (roughness[0] < 1) - 0.5,
        2 * (roughness[0] > 4) - 0.5,
        agreement(axes),
        agreement(2 * axes),
        agreement(np.array([axes[1] + axes[0], axes[1] - axes[0]])),
        2 * height,
        3 * (spots.of(seen, axes) == spots.of(seen)).mean(0) - 1,
        spots.of(screen.score).clip(0) ** 2 - 0.5,
        (roughness[-1] - roughness[0] + 1) * (len(roughness) > 1),
    ]
