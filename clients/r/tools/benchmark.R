# Times a long trajectory from the request to a data frame.
library(rubeola)
source("tests/testthat/helper-server.R")

runs <- 5
server <- start_server(scope = globalenv())
connection <- connect(server$address)
cat(sprintf("R: seasonal_seir, every output, median of %d runs on loopback\n", runs))
cat(sprintf("%9s %8s %8s %9s\n", "rows", "columns", "seconds", "ns a row"))
for (rows in c(250e3, 500e3, 1e6, 2e6)) {
  seconds <- numeric(runs)
  for (i in seq_len(runs)) {
    times <- list(stop = 120, step = 120 / (rows - 1))
    seconds[[i]] <- system.time(run <- simulate_model(connection, "seasonal_seir", times))[["elapsed"]]
  }
  cat(sprintf("%9d %8d %8.2f %9.0f\n", nrow(run), ncol(run) - 1, median(seconds), 1e9 * median(seconds) / nrow(run)))
}
