# Colour from grey. The data says nothing of hue, and the shipped network is grey, so expect a
# grey mean. Give prior.model a colour network for more.
#
#   python3 phantoms.py
#   posteriori simulate colourisation.yaml
#   posteriori run colourisation.yaml --out RESULT
truth: phantoms/head-colour.npy
observation: phantoms/colourisation-measured.npy
operator: { kind: greyscale, weights: luminance }
noise: { kind: gaussian, sigma: 0.02 }
prior: { kind: denoiser }
