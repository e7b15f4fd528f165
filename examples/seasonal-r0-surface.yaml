# R0 over vaccine coverage and transmission in the model of Huang and others (2018). It rises in
# proportion to transmission and to the share of newborns left unprotected.
#
#   rubeola sweep examples/seasonal-r0-surface.yaml --format csv
model:
  seasonal_seir: {}
design: grid
factors:
  - {name: vaccine_coverage, lower: 0, upper: 0.95, points: 20}
  - {name: transmission_rate, lower: 0.5e-9, upper: 4e-9, points: 15}
measures:
  - kind: r0
