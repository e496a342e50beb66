"""The lab's logo. Only pixels are kept of an upload, so nothing else in it can reach a certificate."""

import io

from PIL import Image, ImageFile, ImageOps

from core.refusal import Refusal

FORMATS = ("PNG", "JPEG", "GIF", "WEBP")
MAX_BYTES, MAX_PIXELS = 5_000_000, 25_000_000
# 76 mm by 25 mm at 300 dpi.
BOX = (900, 300)
PLENTY_OF_BYTES = 100_000


def _png(image: Image.Image) -> bytes:
    image.info = {}
    file = io.BytesIO()
    image.save(file, "PNG", optimize=True)
    return file.getvalue()


def read_logo(content: bytes) -> bytes:
    """A PNG that fits BOX."""
    if len(content) > MAX_BYTES:
        raise Refusal(f"The file is larger than {MAX_BYTES / 1e6:.0f} MB. Save the logo at a smaller size.")
    too_large = Refusal(f"The picture has over {MAX_PIXELS / 1e6:.0f} million pixels. Save it smaller.")
    # Importing WeasyPrint turns this on for the whole process, and half a logo would pass.
    ImageFile.LOAD_TRUNCATED_IMAGES = False
    try:
        with Image.open(io.BytesIO(content), formats=FORMATS) as opened:
            if opened.width * opened.height > MAX_PIXELS:
                raise too_large
            upright = ImageOps.exif_transpose(opened)
            if upright.mode.startswith("I"):  # 16-bit grey, which a conversion would clip to white
                upright = upright.point(lambda level: level / 256)
            image = upright.convert("RGBA")
    except Refusal:
        raise
    except Image.DecompressionBombError as error:
        raise too_large from error
    except Exception as error:  # A damaged file can make the decoders raise anything.
        raise Refusal(
            "This is no PNG, JPEG, GIF or WebP picture, or it is damaged. Export an SVG or PDF as PNG first."
        ) from error
    image.thumbnail(BOX, Image.Resampling.LANCZOS)
    png = _png(image)
    return png if len(png) <= PLENTY_OF_BYTES else _png(image.quantize())
