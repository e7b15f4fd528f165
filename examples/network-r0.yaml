# How waning and the shape of the contact network change R0 (Xue and others 2021). On a random
# network it rises with the waning rate and with the mean number of contacts.
#
#   rubeola sweep examples/network-r0.yaml
#
# On a scale-free network it falls as the exponent rises and the best connected become rarer:
#
#   rubeola sweep examples/network-r0.yaml --set 'model.contact_network={power_law_exponent: 2}' --set 'factors[0]={name: power_law_exponent, values: [1, 2, 3]}'
#
# The tail matters as well as the mean. These two networks both average 2.28 contacts, and the
# scale-free one has nearly twice the R0:
#
#   rubeola r0 --model contact_network --set poisson_mean=1.96
#   rubeola r0 --model contact_network --set power_law_exponent=2
model:
  contact_network: {}
design: grid
factors:
  - {name: poisson_mean, values: [4, 7, 10]}
  - {name: waning_rate, values: [0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05]}
measures:
  - kind: r0
