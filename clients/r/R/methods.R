# Printing results, and taking tables and the usual statistics from them.

report <- function(x, heading, table, warnings, rows = 30) {
  cat(heading, "\n", sep = "")
  if (nrow(table)) print(utils::head(table, rows), digits = 6, row.names = FALSE)
  if (nrow(table) > rows) cat(sprintf("... and %d more rows\n", nrow(table) - rows))
  cat(sprintf("Warning: %s\n", warnings), sep = "")
  invisible(x)
}

plain_frame <- function(x) as_frame(as.list(x)[names(x)])

print.rubeola_description <- function(x, ...) {
  heading <- c(paste0(x$name, ": ", x$summary), x$citation[nzchar(x$citation)], "", paste(" ", x$equations), "")
  report(x, paste(heading, collapse = "\n"), x$parameters[c("name", "value", "unit")], character(), Inf)
}

print.rubeola_r0 <- function(x, ...) report(x, sprintf("R0 = %.6g", x$r0), as.data.frame(x), x$warnings)

as.data.frame.rubeola_r0 <- function(x, ...) setNames(x$elasticities, c("parameter", "elasticity"))

print.rubeola_simulation <- function(x, ...) {
  ensemble <- summary(x)$ensemble
  heading <- if (is.null(ensemble)) {
    sprintf("Simulation of %.0f rows", summary(x)$rows)
  } else {
    fading <- if (!is.na(ensemble$fade_out_probability)) {
      sprintf(", fading out in %.1f%%", 100 * ensemble$fade_out_probability)
    }
    paste0(sprintf("Ensemble of %.0f replicates", ensemble$replicates), fading)
  }
  report(x, heading, plain_frame(x), summary(x)$warnings, 10)
}

print.rubeola_sweep <- function(x, ...) {
  statistics <- summary(x)
  heading <- sprintf("Sweep of %.0f samples, of which %.0f failed", statistics$samples, statistics$failed)
  table <- statistics$measures[c("name", "mean", "standard_deviation", "minimum", "maximum")]
  report(x, heading, table, statistics$warnings)
}

summary.rubeola_simulation <- function(object, ...) attr(object, "summary")

summary.rubeola_sweep <- summary.rubeola_simulation

# The summary does not describe a part, so a part is a plain data frame.
`[.rubeola_simulation` <- function(x, ...) plain_frame(x)[...]

`[.rubeola_sweep` <- `[.rubeola_simulation`

print.rubeola_fit <- function(x, ...) {
  figures <- c("R-squared" = x$r_squared, AIC = x$aic, R0 = x$r0)
  heading <- sprintf("Fit (%s): %s", x$status, toString(sprintf("%s = %.6g", names(figures), figures)[!is.na(figures)]))
  report(x, heading, x$estimates[c("name", "value", "standard_error", "interval_lower", "interval_upper")], x$warnings)
}

as.data.frame.rubeola_fit <- function(x, ...) {
  rows <- function(output, part, fitted, residual, forecast) {
    pad <- function(values) as.double(values)[seq_along(part$times)]
    data.frame(
      output = output, time = part$times, observed = pad(part$observed), fitted = fitted, residual = pad(residual),
      lower = pad(part$lower), upper = pad(part$upper), forecast = forecast
    )
  }
  table <- do.call(rbind, lapply(x$series, function(series) {
    ahead <- series$forecast
    rbind(
      rows(series$output, series, series$fitted, series$residuals, FALSE),
      if (length(ahead$times)) rows(series$output, ahead, ahead$values, NULL, TRUE)
    )
  }))
  clock <- attr(x, "clock")
  if (is.null(clock$origin)) table else cbind(table[1:2], date = last_days(clock, table$time), table[-(1:2)])
}

coef.rubeola_fit <- function(object, ...) setNames(object$estimates$value, object$estimates$name)

vcov.rubeola_fit <- function(object, ...) {
  errors <- setNames(object$estimates$standard_error, object$estimates$name)
  outer(errors, errors) * (object$correlations %||% NA)
}

fitted.rubeola_fit <- function(object, ...) unlist(lapply(object$series, `[[`, "fitted"))

residuals.rubeola_fit <- function(object, ...) unlist(lapply(object$series, `[[`, "residuals"))

logLik.rubeola_fit <- function(object, ...) {
  # The server's AIC also counts the estimated dispersions and standard deviations.
  parameters <- round(object$aic / 2 + object$log_likelihood)
  observed <- unlist(lapply(object$series, `[[`, "observed"))
  structure(object$log_likelihood, df = parameters, nobs = sum(!is.na(observed)), class = "logLik")
}

print.rubeola_control <- function(x, ...) {
  heading <- sprintf(
    "Control plan (%s): cost %.6g, against %.6g without control", x$status, x$objective, x$objective_without_control
  )
  report(x, heading, x$control_summaries[c("parameter", "average", "effort", "cost")], x$warnings)
}

as.data.frame.rubeola_control <- function(x, ...) as_frame(c(list(time = x$times), x$controls, x$series))

steady_states <- function(x) Filter(Negate(is.null), unclass(x)[c("disease_free", "endemic")])

print.rubeola_equilibria <- function(x, ...) {
  parts <- steady_states(x)
  names(parts) <- sprintf("%s state", sub("_", "-", names(parts)))
  if (!is.null(x$cycle)) parts[[sprintf("cycle of period %.6g", x$cycle$period)]] <- x$cycle
  found <- paste(ifelse(vapply(parts, `[[`, NA, "stable"), "stable", "unstable"), names(parts))
  report(x, paste0(sprintf("R0 = %.6g: ", x$r0), toString(found)), as.data.frame(x), x$warnings)
}

as.data.frame.rubeola_equilibria <- function(x, ...) {
  states <- lapply(steady_states(x), `[[`, "state")
  compartments <- unique(unlist(lapply(states, names)))
  as_frame(c(list(compartment = compartments), lapply(states, function(state) unname(state[compartments]))))
}

print.rubeola_thresholds <- function(x, ...) {
  found <- if (nrow(x$thresholds)) toString(sprintf("%.6g (%s)", x$thresholds$value, x$thresholds$kind)) else "none"
  report(x, paste("Thresholds:", found), x$regimes, x$warnings)
}

as.data.frame.rubeola_thresholds <- function(x, ...) x$thresholds
