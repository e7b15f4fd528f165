# What coverage eliminates measles (Li and others 2017)? With every second dose given, the first
# must reach 88.01% of children.
#
#   rubeola thresholds examples/two-dose-thresholds.yaml
#
# With every first dose given, the second must reach 92.63%:
#
#   rubeola thresholds examples/two-dose-thresholds.yaml --set dose1_coverage=1 --set 'parameters=[dose2_coverage, catch_up_coverage]'
#
# At the paper's first-dose coverage of 91%, it must reach 98.53%:
#
#   rubeola thresholds examples/two-dose-thresholds.yaml --set 'parameters=[dose2_coverage, catch_up_coverage]'
model:
  two_dose:
    dose2_coverage: 1
    catch_up_coverage: 1 # the second dose among children whom the first missed
parameters: [dose1_coverage]
lower: 0
upper: 1
