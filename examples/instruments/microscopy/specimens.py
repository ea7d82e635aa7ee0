"""Writes the clean specimens that the jobs in this folder measure. Needs NumPy."""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
random = np.random.default_rng(1)


def cells(shape, spacing, count, radii):
    """Round cells of brightness 0.3 to 1 on a ground of 0.05. Radii are in the spacing's unit."""
    axes = np.meshgrid(*[step * np.arange(side) for side, step in zip(shape, spacing)], indexing="ij")
    specimen = np.full(shape, 0.05, np.float32)
    for _ in range(count):
        squared = sum((axis - random.uniform(0, axis.max())) ** 2 for axis in axes)
        specimen[squared < random.uniform(*radii) ** 2] = random.uniform(0.3, 1)
    return specimen


np.save(HERE / "cells.npy", cells((96, 96), (1, 1), 14, (5, 12)))
np.save(HERE / "stack.npy", 400 * cells((16, 40, 40), (0.2, 0.1, 0.1), 7, (0.4, 0.8)))
