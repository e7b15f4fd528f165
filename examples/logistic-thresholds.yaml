# Where the regimes of logistic-regimes.yaml meet. Outbreaks stop recurring at a vaccination rate of
# 0.2308, a Hopf point, and measles dies out from 0.7032, as Pang and others (2015) found.
#
#   rubeola thresholds examples/logistic-thresholds.yaml
model:
  logistic_seir: {}
parameters: [vaccination_rate]
lower: 0
upper: 0.79
