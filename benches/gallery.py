"""Draw the pictures in docs/images: python benches/gallery.py"""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

import unspeck
from report import DOCS
from unspeck import metrics, noise

CAPTION, GAP = 26, 6


def sheet(
    name: str, clean: np.ndarray, noisy: np.ndarray, filters: list[str], crop: tuple, zoom: int, across: int
) -> None:
    panels = {"noisy": noisy} | {function: getattr(unspeck, function)(noisy) for function in filters}
    high, wide = (zoom * side for side in clean[crop].shape[:2])
    page = Image.new(
        "RGB", (across * (wide + GAP) - GAP, -(-len(panels) // across) * (high + CAPTION)), "white"
    )
    for index, (label, image) in enumerate(panels.items()):
        left, top = index % across * (wide + GAP), index // across * (high + CAPTION)
        page.paste(Image.fromarray(image[crop].repeat(zoom, 0).repeat(zoom, 1)), (left, top))
        caption = f"{label}: {metrics.psnr(clean, image):.1f} dB"
        ImageDraw.Draw(page).text((left, top + high + 3), caption, "black", ImageFont.load_default(13))
    (DOCS / "images").mkdir(exist_ok=True)
    page.save(DOCS / "images" / f"{name}.png", optimize=True)


def struck_sky() -> tuple[np.ndarray, np.ndarray]:
    """A part of the Hubble deep field, and the same with hot pixels and particle tracks."""
    clean, rng = data.hubble_deep_field()[400:656, 380:636, 1], np.random.default_rng(0)
    charge = (rng.random(clean.shape) < 0.008) * rng.uniform(60, 255, clean.shape)
    for start in rng.uniform(20, 236, (30, 2)):
        y, x = np.linspace(start, start + rng.uniform(-12, 12, 2), 16).astype(int).T
        charge[y, x] = rng.uniform(90, 220, 16)
    return clean, (clean + charge).clip(0, 255).astype(np.uint8)


def main() -> None:
    colour, grey = data.astronaut(), data.camera()
    face, tripod = np.s_[70:150, 180:265], np.s_[120:200, 230:315]
    sheet("before-after", *struck_sky(), ["median", "denoise"], np.s_[20:160, 20:165], 2, 3)
    switching = [
        "peer_group_filter",
        "fast_peer_group_filter",
        "two_stage_peer_group_filter",
        "lab_peer_group_filter",
    ]
    vector = ["vector_median", "adaptive_vector_median", "directional_distance"]
    filters = ["denoise", "median", *switching, *vector, "remove_outliers", "teager_filter"]
    sheet("impulses", colour, noise.random_valued(colour, 0.1, rng=0), filters, face, 3, 3)
    filters = ["denoise", "median", "cpi_median", "cpi_estimate", "remove_outliers"]
    sheet("white", grey, noise.salt_and_pepper(grey, 0.3, salt=1.0, rng=0), filters, tripod, 3, 3)
    filters = ["fir_pwl", "sigma_filter", "peer_group_average", "multiscale_peer_group_average", "median"]
    sheet("gaussian", grey, noise.gaussian(grey, 20, rng=0), filters, tripod, 3, 3)


if __name__ == "__main__":
    main()
