# The pieces that plots share.

blue <- "#0072B2"
orange <- "#D55E00"
most_panels <- 24

shade <- function(colour, alpha = 0.2) grDevices::adjustcolor(colour, alpha)

time_label <- function(x) {
  unit <- attr(x, "clock")$unit
  if (is.null(unit)) "Time" else sprintf("Time (%ss)", unit)
}

choose_names <- function(wanted, present) {
  chosen <- wanted %||% present
  unknown <- setdiff(chosen, present)
  if (length(unknown)) stop("the result has no '", unknown[[1]], "'; it has ", toString(present), call. = FALSE)
  if (!length(chosen)) stop("there is nothing to draw", call. = FALSE)
  chosen
}

# Runs `drawing` with the device split into panels. One panel leaves the caller's own layout alone.
with_panels <- function(count, drawing, columns = ceiling(sqrt(count) - 0.5)) {
  if (count > most_panels) stop(count, " panels are too many to read; name the ones to draw", call. = FALSE)
  if (count > 1) {
    before <- graphics::par(mfrow = c(ceiling(count / columns), columns), mar = c(3.3, 3.5, 1, 1), mgp = c(2.1, 0.7, 0))
    on.exit(graphics::par(before))
  }
  force(drawing)
}

# Starts a panel that holds the given values. The caller's graphical parameters, in `...`, win over the labels.
new_panel <- function(x, y, labels, ...) {
  given <- list(...)
  if (grepl("y", given[["log"]] %||% "")) y <- y[y > 0]
  y <- y[is.finite(y)]
  if (!length(y)) y <- 1
  corners <- list(x = range(x), y = range(y), type = "n", xlab = labels[[1]], ylab = labels[[2]])
  do.call(graphics::plot, utils::modifyList(corners, given))
}

ribbon <- function(x, lower, upper, colour) {
  if (graphics::par("ylog")) lower <- pmax(lower, 10^graphics::par("usr")[[3]])
  known <- is.finite(lower) & is.finite(upper)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(c(x[run], rev(x[run])), c(lower[run], rev(upper[run])), col = colour, border = NA)
  }
}

# Puts a legend in the upper corner that the values `y`, in order from left to right, leave emptier.
add_legend <- function(y, labels, ...) {
  third <- seq_len(ceiling(length(y) / 3))
  crowded_left <- isTRUE(mean(y[third], na.rm = TRUE) > mean(rev(y)[third], na.rm = TRUE))
  graphics::legend(if (crowded_left) "topright" else "topleft", legend = labels, bty = "n", cex = 0.85, ...)
}

# Shades between the outermost quantiles, then the next, and draws one that is left as a line.
draw_bands <- function(bands, legend, mean = NULL) {
  levels <- split(bands, bands$probability)
  percent <- 100 * sort(unique(bands$probability))
  outer <- seq_len(length(levels) %/% 2)
  for (i in outer) ribbon(levels[[i]]$time, levels[[i]]$value, rev(levels)[[i]]$value, shade(blue))
  key <- data.frame(
    label = sprintf("%g to %g%%", percent[outer], rev(percent)[outer]),
    col = vapply(1 - 0.8^outer, shade, "", colour = blue), lty = rep(1, length(outer)), lwd = rep(8, length(outer))
  )
  if (length(levels) %% 2) {
    middle <- length(outer) + 1
    graphics::lines(levels[[middle]]$time, levels[[middle]]$value, col = blue, lty = 2)
    key[nrow(key) + 1, ] <- list(if (percent[[middle]] == 50) "median" else paste0(percent[[middle]], "%"), blue, 2, 1)
  }
  if (!is.null(mean)) {
    graphics::lines(mean[[1]], mean[[2]], col = blue, lwd = 1.5)
    key[nrow(key) + 1, ] <- list("mean", blue, 1, 1.5)
  }
  if (legend) add_legend(rev(levels)[[1]]$value, key$label, col = key$col, lty = key$lty, lwd = key$lwd)
}

# Draws horizontal bars, the longest on top. `groups` holds a vector of lengths for each colour.
draw_bars <- function(labels, groups, settings, ...) {
  ranked <- order(abs(groups[[1]]))
  heights <- do.call(rbind, rev(groups))[, ranked, drop = FALSE]
  colours <- rev(c(blue, orange)[seq_along(groups)])
  margins <- graphics::par("mai")
  before <- graphics::par(mai = replace(margins, 2, max(graphics::strwidth(labels, "inches")) + 0.4))
  on.exit(graphics::par(before))
  bars <- list(
    height = heights, names.arg = labels[ranked], beside = TRUE, horiz = TRUE, las = 1, col = colours, border = NA,
    space = c(0, 0.3), xlim = range(pretty(c(0, heights)))
  )
  do.call(graphics::barplot, Reduce(utils::modifyList, list(settings, list(...)), bars))
  graphics::abline(v = 0)
  if (length(groups) > 1) graphics::legend("bottomright", names(groups), fill = rev(colours), border = NA, bty = "n")
}
