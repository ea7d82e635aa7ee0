# Every sampler at its defaults, on the problems that it suits:
#   posteriori validate examples/scoreboard.yaml --out out/scoreboard
trials: 8
referenceDraws: 3000
solvers:
  tempered-smc: {}
  tds: {}
  mcgdiff: {}
  aldi: {}
  enkg: {}
  annealing: {}
  flower: {}
  daps: {}
  diffpir: {}
  prox-diffpir: {}
  reps: {}
  cgrs: {}
  dds: {}
  ddnm: {}
  nrlg: {}
  dps: {}
  pgdm: {}
  sitcom: {}
  mala: {}
  uhmc: {}
  skrock: {}
  myula: {}
  sgs: {}
  ls-myula: {}
  ls-skrock: {}
  pnp-ula: {}
  red-ula: {}
  red-lwsgs: {}
