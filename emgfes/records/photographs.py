"""Reading a photograph for a patient's record, without the place, time and camera that its file names."""

import warnings
from io import BytesIO
from pathlib import Path

from PIL import Image, ImageOps

from emgfes.errors import UserError
from emgfes.files import reading
from emgfes.records.kept import LARGEST_PHOTOGRAPH_MB

SUFFIXES = (".jpg", ".jpeg", ".png")
_MOST_MEGAPIXELS = 64  # a small file can unpack into more than the memory holds
_KEPT_SIDE_PX = 1600


def read_photograph(path: Path) -> bytes:
    """Return a JPEG or PNG file's picture as a new JPEG: upright, small enough to store, and with no metadata.

    Raises a `UserError` for a file that is missing, too large, or no such picture.
    """
    with reading(path):
        size = path.stat().st_size
        if size > LARGEST_PHOTOGRAPH_MB * 10**6:
            raise UserError(
                "The photograph is larger than {most} MB; choose a smaller one.", most=LARGEST_PHOTOGRAPH_MB
            )
        data = path.read_bytes() if path.is_file() else b""  # reading a pipe would wait for ever
    try:
        picture = _upright(data)
    except Image.DecompressionBombError as error:
        raise UserError(
            "The photograph has more than {most} megapixels; choose a smaller one.", most=_MOST_MEGAPIXELS
        ) from error
    except (OSError, ValueError, SyntaxError) as error:  # Pillow raises the last for a broken PNG
        raise UserError(
            "{name} is not a whole JPEG or PNG picture; save the photograph as a JPEG, and choose it again.",
            name=path.name,
        ) from error
    # Only the pixels go into a new image, so that no field of the old one can be written out with them.
    bare, jpeg = Image.new("RGB", picture.size, "white"), BytesIO()
    bare.paste(picture, mask=picture)
    bare.save(jpeg, "JPEG", quality=85)
    return jpeg.getvalue()


def _upright(data: bytes) -> Image.Image:
    with warnings.catch_warnings(action="ignore"), Image.open(BytesIO(data), formats=("JPEG", "PNG")) as picture:
        if picture.width * picture.height > _MOST_MEGAPIXELS * 10**6:
            raise Image.DecompressionBombError
        picture.thumbnail((_KEPT_SIDE_PX, _KEPT_SIDE_PX))
        ImageOps.exif_transpose(picture, in_place=True)
        return picture.convert("RGBA")
