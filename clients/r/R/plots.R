# The plot of each result, in base graphics.

plot.rubeola_simulation <- function(x, outputs = NULL, ...) {
  ensemble <- summary(x)$ensemble
  table <- ensemble$mean %||% x
  if (!nrow(table)) stop("there are no rows to draw", call. = FALSE)
  outputs <- choose_names(outputs, names(table)[-1])
  with_panels(length(outputs), for (name in outputs) {
    bands <- if (!is.null(ensemble)) ensemble$bands[ensemble$bands$output == name, ]
    new_panel(table$time, c(table[[name]], bands$value), c(time_label(x), name), ...)
    if (length(bands$value)) {
      draw_bands(bands, legend = name == outputs[[1]], mean = list(table$time, table[[name]]))
    } else {
      graphics::lines(table$time, table[[name]], col = blue, lwd = 1.5)
    }
  })
  invisible(x)
}

plot.rubeola_r0 <- function(x, ...) {
  if (!nrow(x$elasticities)) stop("there are no elasticities to draw", call. = FALSE)
  labels <- list(xlab = "Elasticity (% change in R0 for a 1% rise)", main = sprintf("R0 = %.4g", x$r0))
  draw_bars(x$elasticities$name, list(x$elasticities$value), labels, ...)
  invisible(x)
}

plot.rubeola_fit <- function(x, ...) {
  with_panels(length(x$series), columns = 1, for (i in seq_along(x$series)) {
    one <- x
    one$series <- x$series[i]
    rows <- as.data.frame(one)
    when <- rows[["date"]] %||% rows$time
    labels <- c(if (is.null(rows[["date"]])) time_label(x) else "End of period", rows$output[[1]])
    new_panel(when, unlist(rows[c("observed", "fitted", "lower", "upper")]), labels, ...)
    for (ahead in unique(rows$forecast)) {
      part <- rows$forecast == ahead
      colour <- if (ahead) orange else blue
      ribbon(when[part], rows$lower[part], rows$upper[part], shade(colour))
      graphics::lines(when[part], rows$fitted[part], col = colour, lwd = 1.5)
      graphics::points(when[part], rows$observed[part], pch = if (ahead) 1 else 16, cex = 0.7)
    }
    key <- data.frame(
      label = c("observed", "fitted", "prediction interval", "forecast", "held out"),
      col = c("black", blue, shade(blue), orange, "black"), pch = c(16, NA, NA, NA, 1), lwd = c(NA, 1.5, 8, 1.5, NA)
    )[c(TRUE, TRUE, TRUE, any(rows$forecast), any(rows$forecast & !is.na(rows$observed))), ]
    if (i == 1) add_legend(rows$upper, key$label, col = key$col, pch = key$pch, lwd = key$lwd)
  })
  invisible(x)
}

plot.rubeola_control <- function(x, outputs = NULL, ...) {
  burdens <- intersect(x$burden_summaries$output, names(x$series))
  outputs <- choose_names(outputs %||% if (length(burdens)) burdens, names(x$series))
  # The columns of a per-group control share a panel.
  parameters <- bare_name(names(x$controls))
  with_panels(length(unique(parameters)) + length(outputs), {
    for (parameter in unique(parameters)) draw_control(x, parameter, x$controls[parameters == parameter], ...)
    for (name in outputs) {
      without <- x$series_without_control[[name]]
      new_panel(x$times, c(without, x$series[[name]]), c(time_label(x), name), ...)
      style <- list(col = c("grey40", blue), lty = 2:1, lwd = 1.5)
      do.call(graphics::matlines, c(list(x$times, cbind(without, x$series[[name]])), style))
      if (name == outputs[[1]]) do.call(add_legend, c(list(without, c("without control", "with control")), style))
    }
  })
  invisible(x)
}

draw_control <- function(x, parameter, columns, ...) {
  count <- length(columns)
  colours <- grDevices::hcl.colors(count + 1)[seq_len(count)]
  new_panel(x$times, unlist(columns), c(time_label(x), parameter), ...)
  graphics::matlines(x$times, as.matrix(columns), col = colours, lty = 1, lwd = 1.5)
  shown <- if (count <= 6) seq_len(count) else c(1, count)
  if (count > 1) add_legend(columns[[count]], names(columns)[shown], col = colours[shown], lty = 1)
}

plot.rubeola_equilibria <- function(x, ...) {
  orbit <- x$cycle$orbit
  eigenvalues <- lapply(steady_states(x), `[[`, "eigenvalues")
  with_panels(max(1, length(orbit)), {
    all <- c(0i, unlist(eigenvalues))
    rate <- sprintf("Real part of eigenvalue (per %s)", attr(x, "clock")$unit %||% "unit of time")
    new_panel(Re(all), Im(all), c(rate, "Imaginary part"), ...)
    graphics::abline(v = 0, col = "grey")
    style <- data.frame(col = c(blue, orange), pch = c(16, 4))[seq_along(eigenvalues), ]
    for (i in seq_along(eigenvalues)) graphics::points(eigenvalues[[i]], col = style$col[[i]], pch = style$pch[[i]])
    add_legend(0, sub("_", "-", names(eigenvalues)), col = style$col, pch = style$pch)
    for (name in names(orbit)[-1]) {
      new_panel(orbit$time, orbit[[name]], c(time_label(x), paste(name, "over a cycle")), ...)
      graphics::lines(orbit$time, orbit[[name]], col = blue, lwd = 1.5)
    }
  })
  invisible(x)
}

plot.rubeola_thresholds <- function(x, ...) {
  branch <- x$branch
  labels <- c(paste(attr(x, "parameters"), collapse = " = "), "Infected (people)")
  new_panel(branch$value, c(branch$infected, branch$cycle_lower, branch$cycle_upper), labels, ...)
  ribbon(branch$value, branch$cycle_lower, branch$cycle_upper, shade(orange, 0.3))
  stable <- branch$stable | branch$infected == 0
  for (lty in 1:2) {
    chosen <- stable == (lty == 1)
    # Each stretch reaches to its neighbour, so that the curve has no holes.
    drawn <- chosen | c(FALSE, chosen[-length(chosen)])
    graphics::lines(branch$value, ifelse(drawn, branch$infected, NA), col = blue, lty = lty, lwd = 1.5)
  }
  found <- x$thresholds
  if (nrow(found)) {
    graphics::abline(v = found$value, col = "grey40", lty = 3)
    text <- sprintf("%s %.4g", gsub("_", " ", found$kind), found$value)
    graphics::text(found$value, graphics::grconvertY(0.1, "npc"), text, srt = 90, adj = c(0, 1.4), cex = 0.85)
  }
  key <- data.frame(
    label = c("steady state", "unstable steady state", "range of the cycle"),
    col = c(blue, blue, shade(orange, 0.3)), lty = c(1, 2, 1), lwd = c(1.5, 1.5, 8)
  )[c(any(stable), !all(stable), !all(is.na(branch$cycle_lower))), ]
  top <- pmax(branch$infected, branch$cycle_upper, na.rm = TRUE)
  add_legend(top, key$label, col = key$col, lty = key$lty, lwd = key$lwd)
  invisible(x)
}

plot.rubeola_sweep <- function(x, measure = NULL, ...) {
  statistics <- summary(x)$measures
  bands <- summary(x)$bands
  first <- statistics$name[[1]]
  if (sub("@[^@]*$", "", first) %in% bands$output) first <- sub("@[^@]*$", "", first)
  name <- choose_names(measure %||% first, c(statistics$name, unique(bands$output)))
  row <- match(name, statistics$name)
  if (is.na(row)) {
    bands <- bands[bands$output == name, ]
    new_panel(bands$time, bands$value, c(time_label(x), name), ...)
    draw_bands(bands, legend = TRUE)
  } else if (nrow(indices <- statistics$sobol_indices[[row]])) {
    shares <- list(alone = indices$first_order, "with interactions" = indices$total)
    draw_bars(indices$name, shares, list(xlab = paste("Share of the variance of", name)), ...)
  } else if (nrow(prcc <- statistics$prcc[[row]])) {
    axis <- list(xlab = paste("Partial rank correlation with", name), xlim = c(-1, 1))
    draw_bars(prcc$name, list(prcc$value), axis, ...)
  } else {
    draw_samples(x, name, ...)
  }
  invisible(x)
}

draw_samples <- function(x, name, ...) {
  if (!nrow(x)) stop("there are no samples to draw; leave out summary_only, or ask for prcc", call. = FALSE)
  factors <- attr(x, "factors")
  levels <- lapply(x[factors], function(values) sort(unique(values)))
  if (length(levels) == 2 && all(lengths(levels) > 1) && prod(lengths(levels)) == nrow(x)) {
    return(draw_map(x, name, levels, ...))
  }
  type <- if (length(factors) == 1) "l" else "p"
  with_panels(length(factors), for (factor in factors) {
    rows <- order(x[[factor]])
    new_panel(x[[factor]], x[[name]], c(factor, name), ...)
    graphics::points(x[[factor]][rows], x[[name]][rows], type = type, pch = 20, col = blue)
  })
}

draw_map <- function(x, name, levels, ...) {
  grid <- matrix(NA_real_, length(levels[[1]]), length(levels[[2]]))
  grid[mapply(match, x[names(levels)], levels)] <- x[[name]]
  map <- list(
    x = levels[[1]], y = levels[[2]], z = grid, col = grDevices::hcl.colors(64, "YlGnBu", rev = TRUE)[1:48],
    xlab = names(levels)[[1]], ylab = names(levels)[[2]], main = name
  )
  do.call(graphics::image, utils::modifyList(map, list(...)))
  graphics::contour(map$x, map$y, grid, add = TRUE, labcex = 0.8)
  if (name == "r0") graphics::contour(map$x, map$y, grid, levels = 1, add = TRUE, col = orange, lwd = 2.5, labcex = 1)
}
