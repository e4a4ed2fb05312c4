"""A frame with its answer."""

from dataclasses import dataclass

from training.dice import Array


@dataclass
class Example:
    """The arrays are rows by columns by channels."""

    clean: Array
    seen: Array
    # The size of an error that does not matter, for each sample or for all.
    unit: Array | float = 3.0
    # A sample is hit if it is further than this from the clean one.
    slack: Array | float = 0.0
    # How much worse than usual it is to touch a sound sample.
    care: float = 1.0
    scene: str = "auto"
    # In proportion, the hits that are random values, salt or pepper, and added to the scene.
    kinds: tuple[float, float, float] = (0, 0, 1)
    # Whether it is a picture that is hit evenly all over, as the dense path assumes.
    is_even: bool = False
