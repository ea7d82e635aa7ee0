"""Usage: write-array-formats.py FOLDER DATA

Writes NPY files and pictures in every form that is read, with NumPy, Pillow, PyPNG, tifffile and libtiff, and
prints what each should give as JSON. The values go beside it, as float64. Files named ours-*
in FOLDER, and the pictures in DATA, are listed with what those same readers find in them.
"""

import json
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import png
import tifffile
from PIL import Image, ImageCms, ImageOps

folder, data = map(Path, sys.argv[1:])
rng = np.random.default_rng(1)
cases = []
SIZE = (37, 50)
TYPES = "u1 i1 u2 i2 u4 i4 u8 i8 f2 f4 f8".split()
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def draw(dtype, shape=SIZE):
    if dtype == "?":
        return rng.random(shape) < 0.5
    if dtype[0] == "f":
        return np.asarray(100 * rng.standard_normal(shape), dtype)
    ends = np.iinfo(dtype)
    return rng.integers(ends.min, ends.max, shape, dtype, endpoint=True)


def expect(name, values):
    path, stored = folder / name, folder / f"{len(cases)}.f64"
    values = np.asarray(values)
    values.astype("<f8").tofile(stored)
    cases.append(dict(path=str(path), values=str(stored), shape=values.shape))
    return path


def recode(name, values, *flags, expected=None, **options):
    tifffile.imwrite(folder / "plain.tif", values, **options)
    path = expect(name, values if expected is None else expected)
    subprocess.run(["tiffcp", *flags, folder / "plain.tif", path], check=True)


for dtype, order, layout, version in product(TYPES + ["?"], "<>", "CF", (1, 2, 3)):
    values = draw(dtype, (3, 4, 5, 2)).astype(order + dtype, order=layout)
    name = f"{values.dtype.name}-{ord(order)}-{layout}-{version}.npy"
    with open(expect(name, values), "wb") as file:
        np.lib.format.write_array(file, values, (version, 0))
for values in draw("f8", ()), draw("f8", 7), np.arange(2**16, dtype="u2").view("f2"):
    np.save(expect(f"{values.size}.npy", values), values)

for bits, grey, alpha, interlace in product((1, 2, 4, 8, 16), *[(True, False)] * 3):
    if bits >= 8 or (grey and not alpha):
        values = rng.integers(0, 2**bits, (*SIZE, (1 if grey else 3) + alpha))
        path = expect(f"{bits}-{grey}-{alpha}-{interlace}.png", values[..., 0 if grey else slice(3)])
        options = dict(greyscale=grey, alpha=alpha, bitdepth=bits, interlace=interlace, gamma=0.7)
        with open(path, "wb") as file:
            png.Writer(*SIZE[::-1], **options).write(file, values.reshape(SIZE[0], -1).tolist())

grey, colour, dim = draw("u1"), draw("u1", (*SIZE, 3)), draw("u1").astype("u2")
Image.fromarray(dim).save(expect("dim.png", dim))
Image.fromarray(colour).save(expect("profile.png", colour), icc_profile=PROFILE)
Image.fromarray(grey).save(expect("transparent.png", grey), transparency=7)
Image.fromarray(grey).convert("P").save(expect("grey-palette.png", grey))
for count in 2, 4, 16, 256:
    picture = Image.fromarray(colour).quantize(count)
    picture.save(expect(f"palette-{count}.png", picture.convert("RGB")), transparency=1)
picture.save(expect("palette.tif", 256 * np.asarray(picture.convert("RGB"), int)))

for (kind, values), turn, progressive in product(dict(L=grey, RGB=colour).items(), range(1, 9), (0, 1)):
    exif = Image.Exif()
    exif[274] = turn
    path = folder / f"{kind}-{turn}-{progressive}.jpg"
    Image.fromarray(values).save(path, exif=exif, progressive=progressive, icc_profile=PROFILE)
    expect(path, ImageOps.exif_transpose(Image.open(path)))

for dtype, order in product(TYPES + ["?"], "<>"):
    values = draw(dtype)
    stem = f"{values.dtype.name}-{ord(order)}"
    forms = dict(strips=dict(rowsperstrip=5), big=dict(bigtiff=True))
    if dtype != "?":
        forms.update(tiles=dict(tile=(16, 32)), deflate=dict(compression="zlib"))
    if dtype[0] in "ui" and dtype[1] != "8":
        forms.update(predictor=dict(compression="zlib", predictor=True, tile=(16, 16)))
    for form, options in forms.items():
        tifffile.imwrite(expect(f"{stem}-{form}.tif", values), values, byteorder=order, **options)
    codings = ["lzw", "packbits"]
    if dtype != "?":
        codings += ["lzw:2", "zip:2"]
    # libtiff 4.5 cannot read back its own big-endian files with the float predictor.
    if dtype[0] == "f" and order == "<":
        codings += ["lzw:3", "zip:3"]
    for coding, blocks in product(codings, ("-s", "-t")):
        flags = ["-c", coding, blocks, "-w", "16", "-l", "16", "-B" if order == ">" else "-L"]
        if dtype != "?" or blocks == "-s":
            recode(f"{stem}-{coding.replace(':', '')}{blocks}.tif", values, *flags)

for dtype in "u1", "u2", "f4":
    values = draw(dtype, (*SIZE, 4))
    rgb, planes = values[..., :3], np.moveaxis(values[..., :3], 2, 0)
    coding = ["-c", "lzw:3" if dtype == "f4" else "lzw:2"]
    recode(f"rgb-{dtype}.tif", rgb, *coding, photometric="rgb")
    recode(f"rgba-{dtype}.tif", values, *coding, expected=rgb, photometric="rgb")
    recode(f"planar-{dtype}.tif", planes, *coding, expected=rgb, photometric="rgb", planarconfig=2)
    path = expect(f"planar-tiles-{dtype}.tif", rgb)
    tifffile.imwrite(path, planes, photometric="rgb", planarconfig=2, tile=(16, 16))

    volume, film = draw(dtype, (5, *SIZE)), draw(dtype, (2, 5, *SIZE))
    for form, options in dict(
        shaped={},
        bare=dict(metadata=None),
        short=dict(truncate=True),
        imagej=dict(imagej=True, byteorder=">", metadata=dict(axes="ZYX")),
        imagej_short=dict(imagej=True, byteorder=">", truncate=True, metadata=dict(axes="ZYX")),
    ).items():
        tifffile.imwrite(expect(f"volume-{form}-{dtype}.tif", volume), volume, **options)
    tifffile.imwrite(expect(f"four-planes-{dtype}.tif", volume[:4]), volume[:4])
    tifffile.imwrite(expect(f"film-{dtype}.tif", film), film)
    for form, axes in ("imagej", "TZYX"), ("imagej", "ZCYX"), ("ome", "CZYX"), ("ome", "ZCYX"):
        values = np.moveaxis(film, axes.index("C"), 3) if "C" in axes else film
        path = expect(f"{form}-{axes}-{dtype}.tif", values)
        tifffile.imwrite(path, film, metadata=dict(axes=axes), **{form: True})

# Long enough to fill the LZW table many times, with runs that refer to themselves.
runs = np.repeat(draw("u1", 40000), rng.integers(1, 30, 40000))[: 600 * 700].reshape(600, 700)
recode("long-lzw.tif", runs, "-c", "lzw", "-r", "600")
recode("flat-lzw.tif", np.zeros((3000, 3000), "u1"), "-c", "lzw", "-r", "3000")
recode("long-packbits.tif", runs, "-c", "packbits")
recode("low-bit-first.tif", dim, "-c", "lzw", "-f", "lsb2msb")
recode("fax-white.tif", draw("?"), "-c", "g4")
for (kind, values), coding in product(
    dict(grey=grey, colour=colour, dim=dim, float=draw("f4"), int=draw("i4"), bit=draw("?")).items(),
    ("raw", "tiff_lzw", "tiff_adobe_deflate", "packbits", "jpeg", "group4"),
):
    if kind in dict(jpeg=["grey", "colour"], group4=["bit"]).get(coding, [kind]):
        path, picture = folder / f"pillow-{kind}-{coding}.tif", Image.fromarray(values)
        picture.save(path, compression=coding)
        expect(path, np.asarray(Image.open(path)) > 0 if kind == "bit" else Image.open(path))

public = [path for glob in ("images/*", "kernels/*", "measured/*.tif") for path in data.glob(glob)]
for path in [*folder.glob("ours-*"), *public]:
    expect(path, {".npy": np.load, ".tif": tifffile.imread, ".png": Image.open}[path.suffix](path))

json.dump(cases, sys.stdout)
