"""The constants of `denoise` for each kind of picture. `src/denoise/profile.rs` says what each one does."""

from typing import NamedTuple

from unspeck._denoise.model import Model


class Leeway(NamedTuple):
    gain: float
    activity: float
    lost: float


class Profile(NamedTuple):
    """The defaults are for photographs of one channel."""

    median: Leeway = Leeway(6.2, 0.025, 0.0)
    mean: Leeway = Leeway(1.2, 0.025, 0.0)
    fixed: Leeway = Leeway(2.5, 0.12, 0.035)
    fitted: Leeway = Leeway(1.1, 0.12, 0.035)
    last: Leeway = Leeway(0.8, 0.039, 0.035)
    floor: float = 0.044
    root_floor: float = 0.044
    width: float = 5.0
    odds: float = 1.5
    freedom: float = 6.0
    wide: float = 1.7e-4
    step: float = 1.3
    chance: float = 1.0
    proof_deviations: float = 5.2
    hint_deviations: float = 2.2
    proof: float = 0.21
    outer_weight: float = 0.21
    peer_share: float = 0.05
    peer_lost: float = 1.5
    peer_floor: float = 9.0e-5
    band: float = 2.6
    pooling: float = 0.44
    contrast: float = 130.0
    ridge: float = 0.034
    ridge_floor: float = 29.0
    fit_trust: float = 0.36
    widest: float = 6.4
    narrowest: float = 0.28


_COLOUR = Profile(
    median=Leeway(2.2, 0.23, 0.0),
    mean=Leeway(1.9, 0.23, 0.0),
    fixed=Leeway(0.87, 0.11, 0.12),
    fitted=Leeway(0.63, 0.11, 0.12),
    last=Leeway(0.88, 0.043, 0.12),
    floor=0.1,
    root_floor=0.089,
    width=2.4,
    odds=1.2,
    freedom=5.0,
    wide=7.8e-6,
    step=0.81,
    pooling=0.59,
    contrast=5800.0,
    ridge=0.03,
    ridge_floor=17.0,
    fit_trust=0.02,
    widest=2.5,
    narrowest=1.4,
)
_QUICK = Profile(
    median=Leeway(1.1, 0.12, 0.0),
    mean=Leeway(1.1, 0.12, 0.0),
    fixed=Leeway(1.3, 0.04, 0.08),
    fitted=Leeway(0.95, 0.04, 0.08),
    last=Leeway(0.79, 0.071, 0.08),
    floor=0.1,
    root_floor=0.093,
    width=2.7,
    odds=0.51,
    freedom=5.0,
    wide=5.2e-5,
    step=0.95,
    pooling=0.75,
    contrast=100.0,
    ridge=0.02,
    ridge_floor=1.0,
    fit_trust=0.02,
    widest=2.5,
    narrowest=0.84,
)
_DRAWING = Profile(
    median=Leeway(3.6, 0.025, 0.0),
    mean=Leeway(2.4, 0.025, 0.0),
    fixed=Leeway(1.3, 0.88, 0.3),
    fitted=Leeway(0.75, 0.88, 0.3),
    last=Leeway(1.8, 0.14, 0.3),
    root_floor=0.73,
    width=1.0,
    odds=3.2,
    freedom=3.8,
    step=1.0,
    chance=0.14,
    proof_deviations=3.5,
    hint_deviations=1.5,
    proof=0.98,
    outer_weight=0.7,
    peer_share=0.11,
    peer_lost=7.5,
    peer_floor=0.0026,
    band=0.91,
    pooling=0.3,
    contrast=9.2,
    ridge=0.0063,
    ridge_floor=4.8,
    fit_trust=0.02,
    widest=1.4,
)
_SENSOR = Profile(
    median=Leeway(21.0, 0.025, 0.0),
    fixed=Leeway(1.1, 0.092, 0.035),
    fitted=Leeway(0.7, 0.092, 0.035),
    width=3.8,
    wide=1.3e-4,
    step=0.87,
    peer_share=0.022,
    peer_lost=0.64,
    peer_floor=3.8e-5,
    band=3.4,
    pooling=0.22,
    contrast=450.0,
    ridge=0.015,
    fit_trust=0.097,
)


def profile_for(model: Model, is_thorough: bool) -> Profile:
    if model.is_drawing or model.is_soft:
        return _DRAWING if model.is_drawing else _SENSOR
    return _QUICK if not is_thorough else Profile() if model.channels == 1 else _COLOUR
