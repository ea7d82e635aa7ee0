"""Times scikit-image's radon, and iradon with no filter, in float32. Usage: projector-peer.py SIDE VIEWS"""
import json
import sys
import timeit

import numpy as np
from skimage.transform import iradon, radon

side, views = map(int, sys.argv[1:3])
row, column = np.mgrid[:side, :side] - side // 2
picture = np.random.default_rng(0).random((side, side), dtype=np.float32)
picture[row**2 + column**2 >= (side // 2) ** 2] = 0
angles = np.arange(views) * 180 / views
sinogram = radon(picture, angles, circle=True)


def fastest(work):
    return 1000 * min(timeit.repeat(work, number=1, repeat=4))


forward = fastest(lambda: radon(picture, angles, circle=True))
adjoint = fastest(lambda: iradon(sinogram, angles, filter_name=None, circle=True))
print(json.dumps([forward, adjoint]))
