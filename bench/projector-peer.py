"""Times scikit-image's radon on a float32 picture. Usage: projector-peer.py SIDE VIEWS"""
import json
import sys
import time

import numpy as np
from skimage.transform import radon

side, views = map(int, sys.argv[1:3])
row, column = np.mgrid[:side, :side] - side // 2
picture = np.random.default_rng(0).random((side, side), dtype=np.float32)
picture[row**2 + column**2 >= (side // 2) ** 2] = 0
angles = np.arange(views) * 180 / views
times = []
for _ in range(4):
    start = time.perf_counter()
    radon(picture, angles, circle=True)
    times.append(1000 * (time.perf_counter() - start))
print(json.dumps(min(times)))
