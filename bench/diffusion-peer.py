"""Annealing by RTO with Tweedie's mean, on a mask under a Gaussian mixture, vectorised over draws.

It is written for speed: float32, the fastest generator, blocks that fit the cache, and one batched
product for all the components. Usage: diffusion-peer.py JOB_JSON DRAWS LEVELS_JSON
"""
import json
import sys
import time

import numpy as np

BLOCK = 2000
job, count, levels = json.loads(sys.argv[1]), int(sys.argv[2]), json.loads(sys.argv[3])
weights, means, covariances = (np.array(job["prior"][key]) for key in ("weights", "means", "covariances"))
seen = np.flatnonzero(job["operator"]["mask"])
y = np.array(job["observation"], np.float32)[seen, None]
noise = job["noise"]["sigma"]
components, size = means.shape


def tables(level):
    noisy = covariances + level**2 * np.eye(size)
    heights = np.log(weights) - np.linalg.slogdet(noisy)[1] / 2
    return np.linalg.inv(noisy).astype(np.float32), heights.astype(np.float32)[:, None]


def draw(random, prepared, width):
    def normals(rows):
        return random.standard_normal((rows, width), dtype=np.float32)

    centres = means.astype(np.float32)[:, :, None]
    x = levels[0] * normals(size)
    for level, following, (precisions, heights) in zip(levels, levels[1:] + [0], prepared):
        gaps = x - centres
        pulls = precisions @ gaps
        shares = heights - np.einsum("kin,kin->kn", gaps, pulls) / 2
        shares = np.exp(np.maximum(shares - shares.max(0), -40))
        shares *= level**2 / shares.sum(0)
        x -= np.einsum("kn,kin->in", shares, pulls)
        x += level * normals(size)
        x[seen] += level**2 / (level**2 + noise**2) * (y + noise * normals(len(seen)) - x[seen])
        if following:
            x += following * normals(size)
    return x


began = time.process_time()
random = np.random.Generator(np.random.SFC64(0))
prepared = [tables(level) for level in levels]
draws = np.hstack([draw(random, prepared, min(BLOCK, count - at)) for at in range(0, count, BLOCK)])
seconds = time.process_time() - began
print(json.dumps({"seconds": seconds, "variances": draws.var(1).tolist()}))
