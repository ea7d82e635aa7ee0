"""Usage: array-formats-results.py write FOLDER | check FOLDER SLICE...

Writes an oblique NIfTI volume, or checks what runs on slices of it wrote in FOLDER/0, FOLDER/1 and
so on, with xarray, tifffile and NiBabel. A slice is a JSON list of indices and [start, stop, step].
"""

import json
import sys
from pathlib import Path

import nibabel
import numpy as np
import tifffile
import xarray
from numpy.testing import assert_allclose, assert_array_equal

action, folder, slices = sys.argv[1], Path(sys.argv[2]), map(json.loads, sys.argv[3:])
AXES = {2: ("row", "column"), 3: ("plane", "row", "column")}

if action == "write":
    turn = nibabel.eulerangles.euler2mat(2.5, -0.4, 0.3) @ np.diag([-0.8, 1.1, 2.5])
    volume = nibabel.Nifti1Image(np.random.default_rng(3).normal(size=(6, 7, 8)), None)
    volume.set_qform(nibabel.affines.from_matvec(turn, [90, -120, 40]), "scanner")
    volume.set_sform(nibabel.affines.from_matvec(turn + 0.1, [1, 2, 3]), "mni")
    volume.header.set_xyzt_units("mm")
    volume.to_filename(folder / "y.nii.gz")

for run, indices in enumerate(slices):
    out, source = folder / str(run), nibabel.load(folder / "y.nii.gz")
    index = tuple(slice(*each) if isinstance(each, list) else each for each in indices)
    store = xarray.open_zarr(out / "posterior.zarr", consolidated=True, chunks=None)
    for name in "mean", "std", "lower", "upper", "rhat", "ess":
        values = np.load(out / f"{name}.npy")
        assert store[name].dims == AXES[values.ndim]
        picture = tifffile.imread(out / f"{name}.tif")
        volume = nibabel.load(out / f"{name}.nii.gz")
        for copy in store[name].values, picture, np.asarray(volume.dataobj):
            assert copy.dtype == np.float32
            assert_array_equal(copy, values)
    group = xarray.open_zarr(out / "posterior.zarr", group="posterior", chunks=None)
    assert group.x.dims == ("chain", "draw", *AXES[values.ndim])
    assert_array_equal(group.x.sel(chain=1, draw=2), np.load(out / "draws.npy")[1, 2])

    # Every voxel of the result lies where its voxel of the observation did.
    before = np.moveaxis(np.indices(source.shape), 0, -1)[index].reshape(-1, 3)
    after = np.indices((*values.shape, 1)[:3]).reshape(3, -1).T
    for form in "get_qform", "get_sform":
        (old, old_code), (new, new_code) = (getattr(each, form)(True) for each in (source, volume))
        assert old_code == new_code
        places = nibabel.affines.apply_affine
        assert_allclose(places(new, after), places(old, before), atol=1e-4)
    assert volume.header.get_xyzt_units()[0] == "mm"
    print("checked", run)
