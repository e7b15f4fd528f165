# Thirteen years of seasonal measles in China from January 2004, with the rates of Huang, Ruan, Wu
# and Zhou (2018). `I` is how many are infectious; `cases` is how many became so in the month.
#
#   rubeola simulate examples/seasonal-simulate.yaml
#   rubeola r0 --model examples/seasonal-simulate.yaml
model:
  seasonal_seir: {}
times: {stop: 156, step: 1}
outputs: [I, cases]
