"""`unspeck demo`: the main job on a picture of our own."""

import time
from pathlib import Path

import click
from PIL import Image, ImageDraw, ImageFont

import unspeck
from unspeck._core.scale import Array
from unspeck.cli._flags import Command, picture_flags
from unspeck.cli._scene import HEIGHT, WIDTH, draw_scene
from unspeck.cli._single import check_output, is_sheet_of, save, sheet_picture
from unspeck.metrics import psnr
from unspeck.noise import random_valued

_DENSITY = 0.1
_MARGIN, _CAPTION = 12, 44
_DETAIL, _ZOOM = (262, 250, 334, 298), 3


@click.command(
    cls=Command, params=picture_flags("The picture.", default="unspeck-demo.png", show_default=True)
)
def demo(output: Path, overwrite: bool) -> None:
    """Add noise to a drawn scene, clean it, and save both side by side.

    The picture from an earlier demo is replaced without --overwrite.
    """
    overwrite = overwrite or is_sheet_of("demo", output)
    check_output(output, overwrite)
    scene = draw_scene()
    noisy = random_valued(scene, _DENSITY, rng=0)
    start = time.perf_counter()
    try:
        cleaned = unspeck.denoise(noisy)
    except ValueError as error:  # From a setting in the environment, as nothing else here can vary.
        raise click.UsageError(str(error)) from error
    milliseconds = 1000 * (time.perf_counter() - start)
    before, after = psnr(scene, noisy), psnr(scene, cleaned)
    sheet = _side_by_side(
        (noisy, f"Before: {_DENSITY:.0%} of pixels corrupted, PSNR {before:.1f} dB"),
        (cleaned, f"After denoise: PSNR {after:.1f} dB"),
    )
    click.echo(f"Drew a {WIDTH}x{HEIGHT} scene and corrupted {_DENSITY:.0%} of its pixels.")
    click.echo(f"PSNR before: {before:.1f} dB")
    click.echo(f"PSNR after:  {after:.1f} dB")
    click.echo(f"denoise took {milliseconds:.1f} ms (SIMD level: {unspeck.simd_level()}).")
    save(output, sheet_picture(sheet, "demo"), overwrite)


def _side_by_side(*panels: tuple[Array, str]) -> Image.Image:
    size = (len(panels) * (WIDTH + _MARGIN) + _MARGIN, _CAPTION + HEIGHT + _MARGIN)
    sheet = Image.new("RGB", size, "#16181f")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(20)
    for index, (pixels, caption) in enumerate(panels):
        left = _MARGIN + index * (WIDTH + _MARGIN)
        sheet.paste(_with_detail(Image.fromarray(pixels)), (left, _CAPTION))
        pen.text((left, _MARGIN), caption, "white", font)
    return sheet


def _with_detail(panel: Image.Image) -> Image.Image:
    detail = panel.crop(_DETAIL)
    detail = detail.resize((detail.width * _ZOOM, detail.height * _ZOOM), Image.Resampling.NEAREST)
    corner = (WIDTH - _MARGIN - detail.width, HEIGHT - _MARGIN - detail.height)
    framed = panel.copy()
    framed.paste(detail, corner)
    for box in (_DETAIL, (*corner, WIDTH - _MARGIN, HEIGHT - _MARGIN)):
        ImageDraw.Draw(framed).rectangle(box, outline="white")
    return framed
