"""Text as small RGBA pictures, and how they are pasted into a frame."""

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
_SMOOTH = 3  # plates and small letters are drawn this much larger, then reduced
_LARGE = 18  # px; from here on, letters are evenly spaced without that


@lru_cache(maxsize=256)
def _font(name: str | None, size: int) -> ImageFont.FreeTypeFont | None:
    with suppress(OSError):
        font = ImageFont.truetype(name, size) if name else ImageFont.load_default(size)
        if isinstance(font, ImageFont.FreeTypeFont):
            return font
    return None


@lru_cache(maxsize=4096)
def _has(font: ImageFont.FreeTypeFont, character: str) -> bool:
    return bytes(font.getmask(character)) != bytes(font.getmask("\uffff"))


def typeset(text: str, size: int) -> tuple[str, ImageFont.FreeTypeFont]:
    """One line and the first font that can write it. Failing that, characters become escapes."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    needed = {character for character in text if not " " <= character <= "~"}
    for name in (None, *_SYSTEM_FONTS):
        if (font := _font(name, size)) and all(_has(font, character) for character in needed):
            return text, font
    return typeset(text.encode("unicode_escape").decode(), size)


@lru_cache(maxsize=256)
def lettering(text: str, size: int, color: Color, widest: int = 10_000) -> Image.Image:
    """A line on a clear ground, ``size`` px to the em. One too wide loses its middle."""
    fine = _SMOOTH if size < _LARGE else 1
    text, font = typeset(text, fine * size)
    shown, kept = text, min(len(text), max(widest, 0))
    while kept and font.getlength(shown) > fine * widest:
        kept -= 1
        shown = text[: kept - kept // 2] + "…" + text[len(text) - kept // 2 :]
    area = int(font.getlength(shown) / fine) + 2, round(1.3 * size)
    mask = Image.new("L", (fine * area[0], fine * area[1]))
    ImageDraw.Draw(mask).text((fine, fine * size), shown, 255, font, anchor="ls")
    image = Image.new("RGBA", area, color)
    image.putalpha(mask.reduce(fine))
    return image


def numerals(text: str, size: int, color: Color) -> Pixels:
    """``lettering`` for a figure that changes with every frame, from characters drawn once."""
    return np.hstack([_character(one, size, color) for one in text])


@lru_cache(maxsize=256)
def _character(character: str, size: int, color: Color) -> Pixels:
    if character == " ":
        return np.zeros((round(1.3 * size), size // 4, 4), np.uint8)
    return np.asarray(lettering(character, size, color))[:, 1:]


def plate(size: tuple[int, int], color: Color, rounding: float) -> Image.Image:
    """A rectangle with round corners."""
    mask = Image.new("L", (size[0] * _SMOOTH, size[1] * _SMOOTH))
    corners = (0, 0, mask.width - 1, mask.height - 1)
    ImageDraw.Draw(mask).rounded_rectangle(corners, rounding * _SMOOTH, 255)
    image = Image.new("RGBA", size, color)
    image.putalpha(mask.reduce(_SMOOTH))
    return image


def badge(words: Image.Image, color: Color, padding: tuple[int, int]) -> Image.Image:
    """Lettering on a plate."""
    size = words.width + 2 * padding[0], words.height + 2 * padding[1]
    image = plate(size, color, size[1] / 4)
    image.alpha_composite(words, padding)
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
