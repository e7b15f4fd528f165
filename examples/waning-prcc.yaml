# Which parameters matter to R0 in the model of Xue, Ruan and Xiao (2020)? Vaccination, transmission
# and recovery do, in that order; the three that describe infection after waning hardly do.
#
#   rubeola sweep examples/waning-prcc.yaml
#
# The same question by shares of the variance:
#
#   rubeola sweep examples/waning-prcc.yaml --set design=sobol --set samples=256 --set prcc=false --set sobol_indices=true
model:
  waning_immunity: {}
design: latin_hypercube
samples: 300
factors:
  - {name: transmission_rate, lower: 1.16e-9, upper: 2e-9}
  - {name: recovery_rate, lower: 2.9, upper: 4}
  - {name: vaccination_rate, lower: 0, upper: 0.0014} # the paper varies a coverage; this range is ours
  - {name: asymptomatic_infectiousness, lower: 0.0005, upper: 0.0015}
  - {name: waned_susceptibility, lower: 0.009, upper: 0.015}
  - {name: symptomatic_fraction, lower: 0.004, upper: 0.0055}
measures:
  - kind: r0
prcc: true
summary_only: true
