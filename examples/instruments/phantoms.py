"""Writes the pictures that the CT, MRI and camera examples measure, into phantoms/. Needs NumPy."""
from pathlib import Path

import numpy as np

# Value, centre (x, y), half-axes and tilt, in a square from -1 to 1.
HEAD = [
    (1.0, 0, 0, 0.72, 0.9, 0),
    (-0.6, 0, -0.02, 0.64, 0.82, 0),
    (-0.25, 0.24, 0.05, 0.12, 0.32, -0.3),
    (-0.25, -0.24, 0.05, 0.15, 0.38, 0.3),
    (0.25, 0, 0.5, 0.22, 0.18, 0),
    (0.4, -0.12, -0.55, 0.07, 0.05, 0),
    (0.3, 0.14, -0.58, 0.04, 0.07, 0),
]


def grid(side):
    steps = (2 * np.arange(side) + 1) / side - 1
    return np.meshgrid(steps, -steps)


def head(side):
    x, y = grid(4 * side)
    picture = np.zeros_like(x)
    for value, x0, y0, a, b, tilt in HEAD:
        point = (x - x0 + 1j * (y - y0)) * np.exp(-1j * tilt)
        picture += value * (np.hypot(point.real / a, point.imag / b) < 1)
    return picture.reshape(side, 4, side, 4).mean(axis=(1, 3)).astype(np.float32)


folder = Path(__file__).parent / "phantoms"
folder.mkdir(exist_ok=True)
x, y = grid(96)
grey = head(96)
np.save(folder / "head.npy", grey)
np.save(folder / "head-attenuation.npy", 0.04 * grey)
np.save(folder / "head-complex.npy", (grey * np.exp(1j * (x + y * y))).astype(np.complex64))
np.save(folder / "head-colour.npy", np.stack([grey, grey**0.7, grey**1.5], axis=-1))
np.save(folder / "head-detail.npy", grey[12:44, 20:52])
