# The best age for the first dose. Too early, and maternal antibodies waste it; too late, and
# children catch measles while they wait. Here cases are fewest with the dose at 16 months.
#
#   rubeola sweep examples/first-dose-age.yaml
#
# Where measles is rarer the wait costs less, so the best age is later, at 19 months:
#
#   rubeola sweep examples/first-dose-age.yaml --set 'doses[0].coverage=0.9'
model:
  age_structured:
    births: 20000
    seasonal_amplitude: 0
    maternal_protection: 0.9
    maternal_waning_rate: 0.25 # protection lasts four months on average
    doses:
      - {age: 9, coverage: 0.7, efficacy: 0.95}
design: grid
factors:
  - {name: dose1_age, lower: 3, upper: 24, points: 22} # months
measures:
  - {kind: endemic, output: cases, name: cases_a_month}
