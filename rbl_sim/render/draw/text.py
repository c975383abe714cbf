"""Text as small RGBA images, and their composition into a frame."""

import unicodedata
from contextlib import suppress
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rbl_sim.compiled import compiled
from rbl_sim.messages import Pixels
from rbl_sim.render.draw.style import Color

# Pillow's own font holds little more than ASCII. These are tried for the rest, if installed.
_SYSTEM_FONTS = (
    "DejaVuSans.ttf",
    "NotoSans-Regular.ttf",
    "NotoSansCJK-Regular.ttc",
    "wqy-microhei.ttc",
    "DroidSansFallbackFull.ttf",
    "Arial Unicode.ttf",
    "arial.ttf",
    "msyh.ttc",
)
_SUPERSAMPLING = 3  # for rounded rectangles and small text
_LARGE_FONT = 18  # px; from here on, letters are evenly spaced without supersampling


@lru_cache(maxsize=256)
def _font(name: str | None, size: int) -> ImageFont.FreeTypeFont | None:
    with suppress(OSError):
        font = ImageFont.truetype(name, size) if name else ImageFont.load_default(size)
        if isinstance(font, ImageFont.FreeTypeFont):
            return font
    return None


@lru_cache(maxsize=4096)
def _has_glyph(font: ImageFont.FreeTypeFont, character: str) -> bool:
    return bytes(font.getmask(character)) != bytes(font.getmask("\uffff"))


def choose_font(text: str, size: int) -> tuple[str, ImageFont.FreeTypeFont]:
    """The text as one line, and the first font that has all its characters.

    If no font has them, the characters are replaced by escape sequences.
    """
    text = " ".join(unicodedata.normalize("NFC", text).split())
    needed = {character for character in text if not " " <= character <= "~"}
    for name in (None, *_SYSTEM_FONTS):
        if (font := _font(name, size)) and all(_has_glyph(font, character) for character in needed):
            return text, font
    return choose_font(text.encode("unicode_escape").decode(), size)


@lru_cache(maxsize=256)
def render_text(text: str, size: int, color: Color, max_width: int = 10_000) -> Image.Image:
    """One line on a transparent background, at ``size`` px. A long line loses its middle."""
    fine = _SUPERSAMPLING if size < _LARGE_FONT else 1
    text, font = choose_font(text, fine * size)
    shown, kept = text, min(len(text), max(max_width, 0))
    while kept and font.getlength(shown) > fine * max_width:
        kept -= 1
        shown = text[: kept - kept // 2] + "…" + text[len(text) - kept // 2 :]
    area = int(font.getlength(shown) / fine) + 2, round(1.3 * size)
    mask = Image.new("L", (fine * area[0], fine * area[1]))
    ImageDraw.Draw(mask).text((fine, fine * size), shown, 255, font, anchor="ls")
    image = Image.new("RGBA", area, color)
    image.putalpha(mask.reduce(fine))
    return image


def render_digits(text: str, size: int, color: Color) -> Pixels:
    """Like ``render_text``, from cached characters, for a number that changes in every frame."""
    return np.hstack([_character(one, size, color) for one in text])


@lru_cache(maxsize=256)
def _character(character: str, size: int, color: Color) -> Pixels:
    if character == " ":
        return np.zeros((round(1.3 * size), size // 4, 4), np.uint8)
    return np.asarray(render_text(character, size, color))[:, 1:]


def rounded_rectangle(size: tuple[int, int], color: Color, rounding: float) -> Image.Image:
    """A rectangle with round corners."""
    mask = Image.new("L", (size[0] * _SUPERSAMPLING, size[1] * _SUPERSAMPLING))
    corners = (0, 0, mask.width - 1, mask.height - 1)
    ImageDraw.Draw(mask).rounded_rectangle(corners, rounding * _SUPERSAMPLING, 255)
    image = Image.new("RGBA", size, color)
    image.putalpha(mask.reduce(_SUPERSAMPLING))
    return image


def badge(text_image: Image.Image, color: Color, padding: tuple[int, int]) -> Image.Image:
    """Text on a rounded rectangle."""
    size = text_image.width + 2 * padding[0], text_image.height + 2 * padding[1]
    image = rounded_rectangle(size, color, size[1] / 4)
    image.alpha_composite(text_image, padding)
    return image


@compiled
def _blend(image: Pixels, sprite: Pixels, left: int, top: int) -> None:
    for row in range(min(len(sprite), len(image) - top)):
        for column in range(min(sprite.shape[1], image.shape[1] - left)):
            i, j = np.uint64(row), np.uint64(column)
            v, u, alpha = np.uint64(top + row), np.uint64(left + column), int(sprite[i, j, 3])
            if alpha == 255:
                for channel in range(3):
                    image[v, u, channel] = sprite[i, j, channel]
            elif alpha:
                for channel in range(3):
                    mixed = alpha * sprite[i, j, channel] + (255 - alpha) * image[v, u, channel]
                    image[v, u, channel] = mixed * (1 / 255) + 0.5


def paste(image: Pixels, sprite: Image.Image | Pixels, left: int, top: int) -> None:
    """Lay an RGBA picture over a frame. What falls outside the frame is left out."""
    visible = np.asarray(sprite)[max(-top, 0) :, max(-left, 0) :]
    _blend(image, visible.copy(), max(left, 0), max(top, 0))
