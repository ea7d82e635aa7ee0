"""The NumPy baseline at its defaults, on a real observation.

Usage: mixing-peer.py BASELINE OBSERVATION DIRECTIONS SIGMA WEIGHT BURN_IN SAMPLES.
Prints the seconds that the kept draws took, and their projections on each direction.
"""
import itertools
import json
import runpy
import sys
import time

import numpy as np

baseline = runpy.run_path(sys.argv[1])
y, directions = np.load(sys.argv[2]), np.load(sys.argv[3])
sigma, weight = map(float, sys.argv[4:6])
burn_in, samples = map(int, sys.argv[6:8])

prox_iterations = baseline["main"].__defaults__[-1]
gradient = baseline["posterior_gradient"](y, np.full((5, 5), 1 / 25), sigma, weight, prox_iterations)
chain = baseline["skrock"](y, gradient, 0.95 * 404.98 * sigma**2 / 2, np.random.default_rng(0))
for _ in range(burn_in):
    next(chain)
began = time.perf_counter()
projections = [directions @ x.ravel() for x in itertools.islice(chain, samples)]
seconds = time.perf_counter() - began
print(json.dumps({"seconds": seconds, "projections": np.transpose(projections).tolist()}))
