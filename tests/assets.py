"""Images of the kinds that sites serve: product shots, logos, text, charts and gradients."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from tests.pictures import bytes_of, sample

WORDS = "Free delivery on orders over 49.90. Returns are accepted within 30 days of purchase."


def on_canvas(pixels, canvas, top, left):
    placed = canvas.copy()
    placed[top : top + pixels.shape[0], left : left + pixels.shape[1]] = pixels
    return placed


def plain(height, width, color):
    return np.full((height, width, len(color)), color, np.uint8)


def grainy(values, deviation, seed=0):
    """Grey grain, as a camera or a dither leaves it."""
    return bytes_of(
        values + np.random.default_rng(seed).normal(0, deviation, values[..., :1].shape)
    )


def linear_gradient(height, width, start, end, slant=0.3):
    rows, columns = np.indices((height, width))
    share = (1 - slant) * rows / height + slant * columns / width
    return start + share[..., None] * np.subtract(end, start)


def radial_gradient(height, width, centre, edge):
    rows, columns = np.indices((height, width))
    share = np.exp(-8 * ((rows / height - 0.4) ** 2 + (columns / width - 0.45) ** 2))
    return edge + share[..., None] * np.subtract(centre, edge)


def backdrop(height, width, grain=2.0, seed=0):
    """Grey studio paper, which is lit unevenly."""
    return grainy(radial_gradient(height, width, (214, 213, 210), (196, 196, 198)), grain, seed)


def face(side):
    return np.array(
        Image.fromarray(sample("astronaut_512x512")[30:230, 125:325]).resize((side,) * 2)
    )


def _drawn(size, color, draw, mode="RGB"):
    """Drawn at three times the size, for smooth edges."""
    picture = Image.new(mode, (3 * size[0], 3 * size[1]), color)
    draw(ImageDraw.Draw(picture), *picture.size)
    return picture.reduce(3)


def _with_shadow(cutout, background):
    """An RGBA picture with a soft shadow, over an array of four channels."""
    page = Image.fromarray(background)
    corner = ((page.width - cutout.width) // 2 - 3, (page.height - cutout.height) // 2 - 5)
    alpha = Image.new("L", page.size)
    alpha.paste(cutout.getchannel("A").point(lambda a: a // 2), (corner[0] + 6, corner[1] + 12))
    shadow = Image.new("RGBA", page.size)
    shadow.putalpha(alpha.filter(ImageFilter.GaussianBlur(10)))
    page.alpha_composite(shadow)
    page.alpha_composite(cutout, corner)
    return np.array(page)


def _opaque(pixels):
    return np.array(Image.fromarray(pixels).convert("RGBA"))


def cut_out(pixels, background):
    """The oval middle of a photograph, as a product or a portrait in front of a background."""
    cutout = Image.fromarray(pixels)
    cutout.putalpha(_drawn(cutout.size, 0, lambda d, w, h: d.ellipse((0, 0, w, h), 255), "L"))
    if background.shape[2] == 4:
        return _with_shadow(cutout, background)
    return _with_shadow(cutout, _opaque(background))[..., :3].copy()


def logo(color, lettering, background):
    def draw(pen, width, height):
        pen.rounded_rectangle((0, 0, width, height), height // 4, color)
        pen.ellipse((50, 60, 230, 240), outline=lettering, width=24)
        pen.text((270, 75), "Harbour", lettering, font_size=130)

    return _with_shadow(_drawn((280, 100), (*color, 0), draw, "RGBA"), background)


def lettered(pixels, color, size, top=10, lines=1):
    picture = Image.fromarray(pixels)
    for line in range(lines):
        place = (12, top + line * size * 3 // 2)
        ImageDraw.Draw(picture).text(place, WORDS[5 * line % 40 :], color, font_size=size)
    return np.array(picture)


def chart(paper, ink, bars):
    def draw(pen, width, height):
        rng, colors = np.random.default_rng(1), ("#d62728", "#1f77b4", "#2ca02c")
        for y in range(120, height - 60, 180):
            pen.line((130, y, width - 40, y), "#999999", 2)
            pen.text((30, y - 20), str(height - y), ink, font_size=36)
        for n, color in enumerate(colors):
            walk = height / 2 + rng.normal(0, 50, 12 if bars else 40).cumsum()
            points = list(zip(np.linspace(150, width - 140, len(walk)), walk, strict=True))
            for x, y in points if bars else ():
                pen.rectangle((x + 34 * n, y, x + 34 * n + 30, height - 60), color)
            pen.line([] if bars else points, color, 5)
            pen.text((200 + 300 * n, 30), f"Region {n + 1}", color, font_size=40)

    return np.array(_drawn((600, 380), paper, draw))


def icon(side):
    def draw(pen, width, height):
        pen.ellipse((0, 0, width - 1, height - 1), "#12a150")
        tick = np.array([(0.25, 0.52), (0.43, 0.7), (0.76, 0.32)]) * width
        pen.line(tick.ravel().tolist(), "white", width // 9, "curve")

    return np.array(_drawn((side, side), (18, 161, 80, 0), draw, "RGBA"))


def mixed_assets():
    """By name, each with three or four channels."""
    cup, cat = sample("coffee_600x400")[10:390, 70:490], sample("chelsea_451x300")
    small_cup = np.array(Image.fromarray(cup).reduce(3))
    white, clear = plain(480, 640, (255,) * 3), plain(220, 400, (0,) * 4)
    sky = linear_gradient(400, 640, (60, 120, 205), (205, 220, 240), 0.1)
    dusk = linear_gradient(360, 640, (12, 14, 48), (96, 40, 70))
    banner = cat.copy()
    banner[-50:] = (10, 110, 40)
    return {
        "product": sample("product_640x480"),
        "product_on_white": cut_out(cup, white),
        "product_small": cut_out(small_cup, plain(800, 800, (255,) * 3)),
        "product_on_black": cut_out(small_cup, plain(400, 400, (0,) * 3)),
        "product_on_yellow": cut_out(cat[20:280, 80:380], plain(480, 640, (250, 205, 40))),
        "product_on_backdrop": cut_out(small_cup, backdrop(480, 640)),
        "product_cut_out": cut_out(small_cup, clear),
        "logo_shadow": logo((20, 70, 190), "white", clear),
        "logo_on_white": logo((215, 30, 45), "white", plain(220, 400, (255,) * 4))[..., :3].copy(),
        "logo_on_dusk": logo((250, 250, 250), "#d02020", _opaque(bytes_of(dusk)))[..., :3].copy(),
        "text": lettered(plain(260, 560, (255,) * 3), "black", 14, lines=11),
        "text_faint": lettered(plain(200, 480, (246,) * 3), "#b8b8b8", 12, lines=9),
        "text_dark": lettered(plain(200, 480, (24, 26, 33)), "#6fa8ff", 13, lines=9),
        "text_on_photograph": lettered(banner, "#ff2020", 22, top=260),
        "text_on_gradient": lettered(bytes_of(sky), "white", 30, top=120, lines=2),
        "chart_lines": chart("white", "black", bars=False),
        "chart_bars": chart("#14161c", "#dddddd", bars=True),
        "screenshot": sample("screen_600x400"),
        "gradient_sky": bytes_of(sky),
        "gradient_dithered": grainy(dusk, 0.7),
        "gradient_grey": bytes_of(radial_gradient(400, 640, (70,) * 3, (18,) * 3)),
        "gradient_pastel": bytes_of(
            linear_gradient(360, 640, (255, 214, 224), (200, 225, 255), 0.8)
        ),
        "gradient_vivid": bytes_of(radial_gradient(400, 640, (255, 170, 30), (200, 20, 120))),
        "dark_portrait": sample("astronautdark_320x289"),
        "dark_table": grainy(sample("coffee_600x400") * 0.2, 1),
        "dark_stars": sample("hubblegrey_650x640"),
        "dusk_rocket": sample("rocket_333x257"),
        "face_on_wall": cut_out(face(200), grainy(plain(480, 640, (188, 178, 160)), 1.5)),
        "face_48": face(48),
        "face_96": face(96),
        "icon_24": icon(24),
        "icon_64": icon(64),
    }
