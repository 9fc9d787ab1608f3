import os
from io import BytesIO

import pytest
from PIL import ExifTags, Image, PngImagePlugin

from emgfes.errors import UserError
from emgfes.records.photographs import read_photograph


def test_a_photograph_is_kept_upright_and_small_with_nothing_but_its_pixels(tmp_path):
    picture, exif = Image.new("RGB", (3200, 1600), "blue"), Image.Exif()
    picture.paste("red", (0, 0, 1600, 1600))
    exif.update({ExifTags.Base.Orientation: 6, ExifTags.Base.Model: "SECRET"})
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSMapDatum] = "SECRET"
    picture.save(path := tmp_path / "arm.jpg", exif=exif, comment="SECRET", icc_profile=b"SECRET")
    path.write_bytes(path.read_bytes() + b"SECRET")
    kept = Image.open(BytesIO(jpeg := read_photograph(path)))
    assert (b"SECRET" in jpeg, dict(kept.getexif()), kept.size) == (False, {}, (800, 1600))
    assert kept.getpixel((400, 100))[0] > 200


@pytest.mark.parametrize("mode", ["RGBA", "P", "L", "1", "I;16"])
def test_any_kind_of_png_is_read_without_its_text(tmp_path, mode):
    text = PngImagePlugin.PngInfo()
    text.add_text("comment", "SECRET")
    Image.new(mode, (2000, 20)).save(path := tmp_path / "arm.png", pnginfo=text)
    assert (b"SECRET" in (jpeg := read_photograph(path)), Image.open(BytesIO(jpeg)).size) == (False, (1600, 16))


def cut_short(path):
    Image.effect_noise((200, 200), 50).save(path, "JPEG")
    os.truncate(path, 2000)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: None, "There is no file"),
        (lambda path: path.mkdir(), "not a whole JPEG or PNG"),
        (lambda path: path.touch(), "not a whole JPEG or PNG"),
        (lambda path: Image.new("L", (9, 9)).save(path, "GIF"), "not a whole JPEG or PNG"),
        (cut_short, "not a whole JPEG or PNG"),
        (lambda path: (path.touch(), os.truncate(path, 20_000_001)), "larger than 20 MB"),
        (lambda path: Image.new("1", (9000, 8000)).save(path, "PNG"), "more than 64 megapixels"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, make, words):
    make(path := tmp_path / "arm.jpg")
    with pytest.raises(UserError, match=words):
        read_photograph(path)
