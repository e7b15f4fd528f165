# What the second dose does (Li and others 2017). Each row moves its coverage together among
# children who had the first dose and those who did not. R0 falls below 1 only near full coverage.
#
#   rubeola sweep examples/two-dose-coverage.yaml
model:
  two_dose: {}
design: rows
factors:
  - {name: dose2_coverage, values: &coverage [0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99, 1]}
  - {name: catch_up_coverage, values: *coverage}
measures:
  - kind: r0
  - {kind: endemic, output: I}
