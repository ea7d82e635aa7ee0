"""Usage: array-formats-named.py FOLDER DATA

Writes NPZ, HDF5, MATLAB, NIfTI, FITS, text and complex files with NumPy, h5py, SciPy, NiBabel,
Astropy and tifffile, and prints what each should give as JSON. The values go beside it, as float64.
The files that those packages carry for their own tests, some written by MATLAB, are listed too.
"""

import gzip
import json
import sys
import warnings
from itertools import product
from pathlib import Path

import astropy
import h5py
import nibabel
import numpy as np
import scipy.io
import scipy.sparse
import tifffile
from astropy.io import fits

warnings.simplefilter("ignore")
folder, data = map(Path, sys.argv[1:])
rng = np.random.default_rng(2)
cases = []
SHAPE = (5, 6, 7)
REAL = "u1 i1 u2 i2 u4 i4 u8 i8 f4 f8".split()
COMPLEX = ["c8", "c16"]
SLICES = {"::-2, 1:5, 3": np.s_[::-2, 1:5, 3], "-1, None, ..., ::3": np.s_[-1, None, ..., ::3]}


def draw(dtype, shape=SHAPE):
    if dtype == "?":
        return rng.random(shape) < 0.5
    if dtype[0] in "fc":
        real, imaginary = 100 * rng.standard_normal((2, *shape))
        return (real if dtype[0] == "f" else real + 1j * imaginary).astype(dtype)
    ends = np.iinfo(dtype)
    return rng.integers(ends.min, ends.max, shape, dtype, endpoint=True)


def expect(name, values, tolerance=0, **request):
    """Expects the whole array and, of a volume, some slices."""
    values = np.asarray(values)
    parts = {None: ..., **(SLICES if values.ndim > 2 and min(values.shape[:3]) > 3 else {})}
    for text, index in parts.items():
        part, stored = values[index], folder / f"{len(cases)}.f64"
        is_complex = np.iscomplexobj(part)
        part = np.stack([part.real, part.imag], -1) if is_complex else part
        part.astype("<f8").tofile(stored)
        asked = dict(request, **({"slice": text} if text else {}))
        case = dict(path=str(folder / name), values=str(stored), shape=part.shape)
        cases.append(dict(case, request=asked, isComplex=is_complex, tolerance=tolerance))
    return folder / name


def label(dtype, order=""):
    return np.dtype(dtype).name + {"<": "_little", ">": "_big", "": ""}[order]


# NumPy and tifffile
arrays = {
    label(dtype, order) + layout: draw(dtype).astype(order + dtype, order=layout)
    for dtype, order, layout in product(REAL + COMPLEX + ["f2", "?"], "<>", "CF")
}
for save in np.savez, np.savez_compressed:
    save(folder / f"{save.__name__}.npz", note="text", **arrays)
    for name, values in arrays.items():
        expect(f"{save.__name__}.npz", values, dataset=name)
for name, values in arrays.items():
    np.save(expect(f"{name}.npy", values), values)
    if name.endswith("C") and name[0] in "cu":
        for coding in None, "zlib":
            tifffile.imwrite(expect(f"{name}-{coding}.tif", values), values, compression=coding)
film = draw("u2", (4, 5, 2, 6, 7))
for form, options in dict(imagej={}, ome={}, short=dict(truncate=True)).items():
    kind = {"ome" if form == "ome" else "imagej": True}
    path = expect(f"{form}.tif", np.moveaxis(film, 2, 4)[2, ::-2], slice="2, ::-2")
    tifffile.imwrite(path, film, metadata=dict(axes="TZCYX"), **kind, **options)
large = draw("f4", (6, 300, 400))
np.savez_compressed(expect("large.npz", large), large)
with gzip.open(expect("large.npy.gz", large), "wb", 1) as file:
    np.save(file, large)
kernel = draw("f8", (4, 5))
for name, options in dict(
    plain={}, tabs=dict(delimiter="\t"), commas=dict(delimiter=", "), wide=dict(fmt="%30.20g")
).items():
    np.savetxt(expect(f"{name}.txt", kernel), kernel, header="a kernel\nof 4 by 5", **options)
np.savetxt(expect("column.txt", kernel[0]), kernel[0])

# h5py
CODINGS = dict(
    plain={},
    gzip=dict(compression="gzip", shuffle=True, fletcher32=True, chunks=(2, 4, 3)),
)
for version, block in ("earliest", None), ("latest", 1024):
    with h5py.File(folder / f"{version}.h5", "w", libver=version, userblock_size=block) as file:
        for (name, values), (coding, options) in product(arrays.items(), CODINGS.items()):
            if name.endswith("C"):
                file.create_dataset(f"é {coding}/{name}", data=values, **options)
                expect(f"{version}.h5", values, dataset=f"é {coding}/{name}")
with h5py.File(folder / "links.h5", "w") as file:
    source, values = "é plain/int16_littleC", arrays["int16_littleC"]
    file["outside"] = h5py.ExternalLink("earliest.h5", source)
    file["inside"] = h5py.SoftLink("/outside")
    layout = h5py.VirtualLayout(SHAPE, "i2")
    layout[:] = h5py.VirtualSource("earliest.h5", source, SHAPE)
    file.create_virtual_dataset("virtual", layout)
    file["number"] = 2.5
    for name in "outside", "inside", "virtual":
        expect("links.h5", values, dataset=name)
    expect("links.h5", 2.5, dataset="number")
with h5py.File(expect("alone.h5", kernel), "w") as file:
    file.update({"a/b": kernel, "title": "text", "gain": 2, "lost": h5py.SoftLink("/nowhere")})
with h5py.File(data / "measured/tooth.h5") as file:
    expect(data / "measured/tooth.h5", file["exchange/data"][::6, 0], dataset="exchange/data", slice="::6, 0")
expect(data / "measured/brain-kspace.npy", np.load(data / "measured/brain-kspace.npy"))

# SciPy, and MATLAB's version 7.3 as its documentation lays it out
variables = {label(dtype): draw(dtype) for dtype in REAL + COMPLEX + ["?"]}
sparse = scipy.sparse.random(6, 7, 0.3, "csc", random_state=1)
for coded in False, True:
    name = f"scipy-{coded}.mat"
    more = dict(scan=dict(note="text", inner=dict(y=kernel)), sparse=sparse, turned=1j * sparse)
    scipy.io.savemat(folder / name, {**variables, **more}, do_compression=coded)
    for key, values in {**variables, "scan.inner.y": kernel, "turned": 1j * sparse.A}.items():
        expect(name, values + 0, dataset=key)
    expect(name, sparse.A[::-2, 1:], dataset="sparse", slice="::-2, 1:")
with h5py.File(folder / "v73.mat", "w", userblock_size=512) as file:
    for name, values in variables.items():
        stored = values.T.astype("u1") if name == "bool" else values.T
        part = stored.real.dtype
        if np.iscomplexobj(stored):
            stored = np.ascontiguousarray(stored).view([("real", part), ("imag", part)])
        kind = dict(float32="single", float64="double").get(part.name, part.name)
        file.create_dataset(f"scan/{name}", data=stored).attrs["MATLAB_class"] = np.bytes_(kind)
        expect("v73.mat", values, dataset=f"scan.{name}")
    group = file.create_group("sparse")
    group.update(data=sparse.data, ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8"))
    group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(6))
    expect("v73.mat", sparse.A, dataset="sparse")
with open(folder / "v73.mat", "r+b") as file:
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
samples = Path(scipy.io.matlab.__file__).parent / "tests/data"
for path in [*samples.glob("test*_[67].*.mat"), samples / "logical_sparse.mat"]:
    if path.name.startswith("testhdf5"):
        expect(path, h5py.File(path)["testdouble"][()].T)
        continue
    for name, values in scipy.io.loadmat(path).items():
        values = values.A if scipy.sparse.issparse(values) else np.asarray(values)
        if name[0] != "_" and values.dtype.kind in "biufc":
            expect(path, values, dataset=name)

# NiBabel
for dtype, order, (kind, ending) in product(
    REAL + COMPLEX, "<>", [(nibabel.Nifti1Image, "1.nii.gz"), (nibabel.Nifti2Image, "2.nii")]
):
    values, header = draw(dtype), kind.header_class(endianness=order)
    header.set_data_dtype(dtype)
    kind(values, np.eye(4), header).to_filename(expect(f"{label(dtype, order)}-{ending}", values))
colour = draw("u1", (*SHAPE, 3))
voxels = colour.view([(name, "u1") for name in "RGB"])[..., 0]
nibabel.Nifti1Image(voxels, np.eye(4)).to_filename(expect("colour.nii", colour))
nibabel.Nifti1Image(draw("f4"), np.eye(4), dtype="i2").to_filename(folder / "scaled.nii")
samples = Path(nibabel.__file__).parent / "tests/data"
for path in folder / "scaled.nii", *samples.glob("[af]*.nii"), *samples.glob("*nifti2.nii.gz"):
    expect(path, nibabel.load(path).get_fdata())

# Astropy
volumes = {label(dtype): draw(dtype) for dtype in REAL}
table = fits.BinTableHDU.from_columns([fits.Column("x", "PJ()", array=[[1], [2] * 900])])
images = [fits.ImageHDU(values, name=name) for name, values in volumes.items()]
for name in "many.fits", "many.fits.gz":
    fits.HDUList([fits.PrimaryHDU(), table, *images]).writeto(folder / name)
    for key, values in volumes.items():
        expect(name, values, dataset=key)
fits.writeto(expect("alone.fits", kernel), kernel)
samples = Path(astropy.__file__).parent / "io/fits/tests/data"
for name in "arange", "blank", "scale", "test0", "o4sp040b0_raw":
    for index, unit in enumerate(fits.open(samples / f"{name}.fits")):
        if unit.is_image and unit.data is not None:
            # Astropy scales 16-bit numbers in float32.
            expect(samples / f"{name}.fits", unit.data, 2e-7 * (name == "scale"), dataset=index)

json.dump(cases, sys.stdout)
