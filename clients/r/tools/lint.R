# Lints the package, its tests and tools, and the R side of the test that compares the clients.
options(lintr.linter_file = normalizePath(".lintr"))
library(testthat)
source("tests/testthat/helper-server.R")
files <- list.files(c(".", "../python/tests"), "\\.R$", recursive = TRUE, full.names = TRUE)
lints <- do.call(c, lapply(files, function(file) unclass(lintr::lint(file))))
for (lint in lints) print(lint)
quit(status = length(lints) > 0)
