# Times deSolve on the compiled seasonal model. The job and the answer are JSON, on the standard streams.
job <- jsonlite::fromJSON(file("stdin"))
dyn.load(job$library)
times <- as.numeric(0:job$months)

solve_once <- function() {
  deSolve::ode(job$start, times, "derivatives", job$parameters,
    method = job$method, rtol = job$tolerance, atol = 1e-12, hmax = Inf, dllname = "seasonal", initfunc = "initialise"
  )
}

values <- solve_once()[, 4]
runs <- 50
seconds <- vapply(seq_len(job$repeats), function(i) {
  began <- Sys.time()
  for (run in seq_len(runs)) solve_once()
  as.numeric(Sys.time() - began, units = "secs") / runs
}, numeric(1))
cat(jsonlite::toJSON(list(values = values, seconds = seconds), digits = NA))
