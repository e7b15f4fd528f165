# Answers one of requests.json with the R client, as JSON. Usage: answers.R ADDRESS NAME
library(rubeola)

arguments <- commandArgs(trailingOnly = TRUE)
case <- jsonlite::read_json("requests.json")[[arguments[[2]]]]
call <- switch(case$command,
  simulate = simulate_model, r0 = compute_r0, fit = fit_model, control = optimize_control,
  equilibria = find_equilibria, thresholds = find_thresholds, sweep = sweep_model
)
result <- call(connect(arguments[[1]]), case$request)

# Numbers go as hexadecimal text, which loses nothing.
exact <- function(x) {
  if (is.list(x)) {
    lapply(x, exact)
  } else if (is.complex(x)) {
    exact(as.vector(rbind(Re(x), Im(x))))
  } else if (is.numeric(x)) {
    if (is.null(names(x))) sprintf("%a", t(x)) else lapply(x, exact)
  } else {
    x
  }
}
parts <- if (is.data.frame(result)) list(rows = result, summary = summary(result)) else result
cat(jsonlite::toJSON(exact(parts), null = "null"))
