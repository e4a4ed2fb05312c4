"""Every filter again in plain Python: slow, short, and the definition that the kernels are tested against.

Each takes the arguments of its namesake. None checks them.
"""

import typing as _typing

from unspeck.reference._cpi import *
from unspeck.reference._defects import *
from unspeck.reference._denoise import *
from unspeck.reference._fir_pwl import *
from unspeck.reference._median import *
from unspeck.reference._peer_average import *
from unspeck.reference._peer_filters import *
from unspeck.reference._repair import *
from unspeck.reference._rivals import *
from unspeck.reference._vector import *

if not _typing.TYPE_CHECKING:
    __all__ = [name for name in dir() if not name.startswith("_")]
