library(testthat)
library(rubeola)

test_check("rubeola")
