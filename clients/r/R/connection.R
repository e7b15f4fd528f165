# A connection is only settings: every call opens its own socket, because libcurl 7.88 cannot reuse one for gRPC.

connect <- function(address = "127.0.0.1:50051", token = NULL, tls = FALSE, timeout = Inf, progress = interactive()) {
  if (!is.character(address) || !length(address)) stop("give the server's address as HOST:PORT", call. = FALSE)
  addresses <- trimws(unlist(strsplit(paste0(address, " "), ",", fixed = TRUE)))
  bad <- addresses[!grepl("^([[:alnum:]._-]+|\\[[[:xdigit:]:.]+\\]):[0-9]+$", addresses)]
  if (length(bad)) stop(sprintf("the address '%s' is not HOST:PORT", bad[[1]]), call. = FALSE)
  if (!is.null(token) && !(is_text(token) && grepl("^[\\x21-\\x7e]+$", trimws(token), perl = TRUE))) {
    stop("a token must be printable ASCII without spaces", call. = FALSE)
  }
  check_timeout(timeout)
  # The state is shared by copies, and keeps the token out of str() and dput().
  state <- list2env(list(token = if (!is.null(token)) trimws(token), turn = Sys.getpid(), units = list()))
  structure(
    list(addresses = addresses, tls = tls_options(tls), timeout = timeout, progress = isTRUE(progress), state = state),
    class = "rubeola_connection"
  )
}

print.rubeola_connection <- function(x, ...) {
  cat("<Rubeola at ", toString(x$addresses), if (!is.null(x$tls)) " over TLS", ">\n", sep = "")
  invisible(x)
}

is_text <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

check_timeout <- function(timeout) {
  if (!is.numeric(timeout) || length(timeout) != 1 || is.na(timeout) || timeout <= 0) {
    stop("timeout must be a number of seconds above 0, or Inf", call. = FALSE)
  }
}

check_connection <- function(connection) {
  if (!inherits(connection, "rubeola_connection")) stop("the first argument must come from connect()", call. = FALSE)
}

# Returns curl's options for an encrypted connection, or NULL for a plain one.
tls_options <- function(tls) {
  if (isTRUE(tls) || isFALSE(tls)) {
    return(if (tls) list())
  }
  options <- c(ca = "cainfo", cert = "sslcert", key = "sslkey")
  if (is.null(names(tls)) || !all(names(tls) %in% names(options))) {
    stop("tls must be TRUE, FALSE, or a list of the PEM files ca, cert and key", call. = FALSE)
  }
  if (xor("cert" %in% names(tls), "key" %in% names(tls))) stop("mutual TLS needs both cert and key", call. = FALSE)
  setNames(lapply(tls, normalizePath, mustWork = TRUE), options[names(tls)])
}
