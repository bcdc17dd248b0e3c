import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image, PngImagePlugin

from iqaserve import encode
from iqaserve.encoding.encoders import FORMATS
from iqaserve.encoding.notice import Notice, read_notice
from iqaserve.encoding.spaces import DISPLAY_P3, PQ, SRGB
from iqaserve.images.decode import decode
from iqaserve.images.formats.boxes import find
from tests.images.files import RGB, RGBA, heic
from tests.pictures import opened, saved

NOTICE = Notice("Exämple Studio", "© 2026 <Example> & partners")
XMP = (
    '<?xpacket begin=""?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n'
    '<rdf:Description xmlns:e="http://ns.adobe.com/exif/1.0/" e:GPSLatitude="secret"/>\n'
    '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/">\n'
    "<dc:creator>\n <rdf:Seq>\n  <rdf:li>Exämple Studio</rdf:li>\n </rdf:Seq>\n</dc:creator>"
    '<dc:rights><rdf:Alt><rdf:li xml:lang="x-default">© 2026 &lt;Example&gt; &amp; partners'
    '</rdf:li><rdf:li xml:lang="de">secret</rdf:li></rdf:Alt></dc:rights>'
    "<dc:title>secret</dc:title></rdf:Description></rdf:RDF></x:xmpmeta>"
).encode()


def exif():
    tags = Image.Exif()
    tags[ExifTags.Base.Artist], tags[ExifTags.Base.Copyright] = (text.encode() for text in NOTICE)
    tags[ExifTags.Base.Make] = "secret camera"
    tags.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSMapDatum] = "secret place"
    return tags.tobytes()


def png_texts(method, **options):
    info = PngImagePlugin.PngInfo()
    for key, text in zip(("Comment", "Author", "Copyright"), ("secret", *NOTICE), strict=True):
        getattr(info, method)(key, text, **options)
    return saved(RGB, "PNG", pnginfo=info)


def png_xmp():
    info = PngImagePlugin.PngInfo()
    info.add_itxt("XML:com.adobe.xmp", XMP.decode(), zip=True)
    return saved(RGB, "PNG", pnginfo=info)


def iptc():
    fields = zip((90, 80, 116), ("secret", *NOTICE), strict=True)
    body = b"".join(struct.pack(">BBBH", 28, 2, n, len(t)) + t.encode("cp1252") for n, t in fields)
    block = b"Photoshop 3.0\08BIM\4\4\0\0" + len(body).to_bytes(4) + body
    plain = saved(RGB, "JPEG")
    return plain[:2] + b"\xff\xed" + (len(block) + 2).to_bytes(2) + block + plain[2:]


def jxl(name, body):
    packed = name + imagecodecs.brotli_encode(body)
    file = imagecodecs.jpegxl_encode(RGB, usecontainer=True)
    return bytes(file) + (8 + len(packed)).to_bytes(4) + b"brob" + packed


SOURCES = {
    **{
        f"{format} EXIF": lambda format=format: saved(RGB, format, exif=exif())
        for format in ("JPEG", "PNG", "WEBP", "AVIF")
    },
    **{
        f"{format} XMP": lambda format=format: saved(RGB, format, xmp=XMP)
        for format in ("JPEG", "WEBP", "AVIF")
    },
    "HEIC EXIF": lambda: heic(RGB, exif=exif()),
    "TIFF": lambda: saved(
        RGB, "TIFF", tiffinfo={315: NOTICE[0].encode(), 33432: NOTICE[1].encode()}
    ),
    "JPEG IPTC": iptc,
    "PNG tEXt": lambda: png_texts("add_text"),
    "PNG zTXt": lambda: png_texts("add_text", zip=True),
    "PNG iTXt": lambda: png_texts("add_itxt", lang="en", tkey="key", zip=True),
    "PNG XMP": png_xmp,
    "JXL EXIF": lambda: jxl(b"Exif", bytes(4) + exif()[6:]),
    "JXL XMP": lambda: jxl(b"xml ", XMP),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_a_notice_is_found_wherever_it_is_stored(kind):
    assert read_notice(SOURCES[kind]()) == NOTICE


def test_removing_a_notice_is_warned_about():
    found = encode(SOURCES["JPEG EXIF"](), "psnr:45", formats="jpeg")
    assert "metadata=copyright" in found.warnings[0]
    assert read_notice(found.best.data) is None
    blank = Image.Exif()
    blank[ExifTags.Base.Copyright] = "   "
    assert not encode(saved(RGB, "PNG", exif=blank), "psnr:30", formats="jpeg").warnings


def test_the_creator_and_the_rights_are_kept_and_nothing_else():
    source = saved(RGB, "WEBP", lossless=True, exif=exif(), xmp=XMP)
    found = encode(source, "psnr:30", formats=list(FORMATS), effort=1, metadata="copyright")
    assert not found.warnings
    for file in found.encodes:
        assert file.met and file.bytes == len(file.data)
        assert read_notice(file.data) == NOTICE and b"secret" not in file.data


@pytest.mark.parametrize("pixels", [RGB, RGBA], ids=["opaque", "transparent"])
@pytest.mark.parametrize("space", [SRGB, DISPLAY_P3, PQ], ids=["srgb", "p3", "pq"])
@pytest.mark.parametrize("name", FORMATS)
def test_other_readers_find_the_notice_beside_the_same_picture(name, space, pixels):
    format, pixels = FORMATS[name], pixels[:33, :41, : None if FORMATS[name].has_alpha else 3]
    if space.is_hdr:
        pixels, space = (pixels * np.uint16(4), space) if format.has_hdr else (pixels[:1, :1], SRGB)
    for encoder in format.modes.values():
        plain = encoder(pixels, 60, 1, space)
        file = format.with_notice(plain, NOTICE)
        before, after = decode(plain, display=None), decode(file, display=None)
        assert np.array_equal(before.pixels, after.pixels) and after.warnings == before.warnings
        assert np.array_equal(before.alpha, after.alpha)
        if name == "jxl":
            tags, xmp = Image.Exif(), bytes(find(file, b"xml "))
            tags.load(bytes(find(file, b"Exif")[4:]))
        else:
            tags, xmp = opened(file).getexif(), opened(file).info["xmp"]
        assert [text.encode("latin-1").decode() for _, text in sorted(tags.items())] == [*NOTICE]
        assert read_notice(xmp) == NOTICE


@settings(max_examples=60)
@given(st.sampled_from([kind for kind in SOURCES if "HEIC" not in kind]), st.data())
def test_damaged_metadata_raises_nothing_and_gives_a_notice_that_can_be_written(kind, data):
    file = bytearray(SOURCES[kind]() if "AVIF" not in kind and "JXL" not in kind else exif())
    for _ in range(4):
        file[data.draw(st.integers(0, min(len(file), 700) - 1))] = data.draw(st.integers(0, 255))
    if notice := read_notice(bytes(file)):
        assert read_notice(notice.xmp()) == read_notice(notice.exif()) == notice


def test_a_huge_notice_is_cut_to_fit():
    body = b"Copyright\0\0" + zlib.compress(b"&" * 50_000_000)
    notice = read_notice(len(body).to_bytes(4) + b"zTXt" + body)
    file = FORMATS["jpeg"].with_notice(saved(RGB, "JPEG"), Notice(notice.rights, notice.rights))
    assert Image.open(io.BytesIO(file)).getexif()[ExifTags.Base.Copyright] == notice.rights
