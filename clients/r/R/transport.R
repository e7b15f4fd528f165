# gRPC over libcurl's HTTP/2: a POST whose body, either way, is messages that each follow five bytes of header.

# About 1.5 s in all: enough for a replica to be replaced, and short enough to report a wrong address promptly.
retry_pauses <- c(0.05, 0.1, 0.2, 0.4, 0.8)

now <- function() proc.time()[["elapsed"]]

# Makes a call and returns its last message. `receive` gets each message in turn, but the one for which `is_last`
# holds only once the call's status has confirmed it. Leaving by an error or an interrupt cancels the call.
# A call that finds its server unavailable is tried again, as long as none of its answer has arrived.
rpc <- function(connection, method, request, timeout = NULL, is_last = function(message) TRUE, receive = identity) {
  check_connection(connection)
  check_timeout(timeout <- timeout %||% connection$timeout)
  deadline <- now() + timeout
  bytes <- RProtoBuf::serialize(request, NULL)
  body <- c(as.raw(0), writeBin(length(bytes), raw(), size = 4, endian = "big"), bytes)
  state <- connection$state
  state$turn <- state$turn + 1
  replicas <- connection$addresses[(state$turn + seq_along(connection$addresses)) %% length(connection$addresses) + 1]

  for (pause in c(0, retry_pauses)) {
    if (pause > 0 && now() + pause >= deadline) {
      stop(status_error(list(code = "DEADLINE_EXCEEDED", text = conditionMessage(failure)), "", FALSE))
    }
    Sys.sleep(pause)
    for (address in replicas) {
      outcome <- attempt(connection, address, method, body, deadline, is_last, receive)
      if (outcome$status$code == "OK") {
        receive(outcome$last %||% stop(malformed("the stream ended before its last message")))
        return(outcome$last)
      }
      failure <- status_error(outcome$status, if (outcome$begun) address else toString(replicas), outcome$begun)
      if (!inherits(failure, "rubeola_unavailable")) stop(failure)
    }
  }
  stop(failure)
}

attempt <- function(connection, address, method, body, deadline, is_last, receive) {
  call <- open_call(connection, address, method, body, deadline)
  on.exit(call$close())
  response <- descriptor_of(paste0(basename(method), "Response"))
  last <- NULL
  begun <- FALSE
  while (!is.null(bytes <- call$read())) {
    if (!is.null(last)) stop(malformed("the stream went on after its last message"))
    begun <- TRUE
    message <- RProtoBuf::read(response, bytes)
    if (is_last(message)) last <- message else receive(message)
  }
  status <- call$status()
  if (!begun && status$code == "UNAVAILABLE" && grepl("Stream error|not closed cleanly", status$text)) {
    status <- lost_refusal(connection, address, method, length(body), deadline) %||% status
  }
  list(status = status, last = last, begun = begun)
}

# A server that refuses a call before it has read all of the request resets the stream, and libcurl 7.88 then drops
# the refusal. A call without a body draws the same refusal and no reset, unless the fault was the request's size.
lost_refusal <- function(connection, address, method, size, deadline) {
  call <- open_call(connection, address, method, NULL, deadline)
  on.exit(call$close())
  call$read()
  status <- call$status()
  if (!status$code %in% c("OK", "UNKNOWN", "INTERNAL", "INVALID_ARGUMENT", "CANCELLED")) {
    status
  } else if (size > 65536) {
    text <- sprintf("the server would not read a request of %.0f bytes; see its --max-message-bytes", size)
    list(code = "RESOURCE_EXHAUSTED", text = text)
  }
}

# Starts a call. Its read() gives the next message's bytes, or NULL at the end, after which status() says why.
open_call <- function(connection, address, method, body, deadline) {
  handle <- new_call_handle(connection, body, deadline - now())
  url <- sprintf("%s://%s/rubeola.v1.%s", if (is.null(connection$tls)) "http" else "https", address, method)
  stream <- curl::curl(url, handle = handle)
  trouble <- NULL
  guarded <- function(step) {
    note <- function(condition) trouble <<- trouble %||% conditionMessage(condition)
    # Some versions of curl give the cause as a warning, and then a bare error.
    withCallingHandlers(tryCatch(step, error = note), warning = function(condition) {
      note(condition)
      invokeRestart("muffleWarning")
    })
  }
  take <- function(count) if (is.null(trouble)) guarded(read_bytes(stream, count))
  opened <- FALSE
  read <- function() {
    if (!opened) guarded(open(stream, "rbf", blocking = FALSE))
    opened <<- TRUE
    header <- take(5)
    if (!is.null(trouble) || !length(header)) {
      return(NULL)
    }
    if (header[[1]] != 0) {
      trouble <<- "it does not speak gRPC"
      return(NULL)
    }
    size <- if (length(header) == 5) readBin(header[-1], integer(), size = 4, endian = "big") else -1
    bytes <- if (size > 0) take(size) else raw()
    if (length(bytes) != size) trouble <<- trouble %||% "it ended in the middle of a message"
    if (is.null(trouble)) bytes
  }
  list(read = read, status = function() call_status(handle, trouble, deadline), close = function() close(stream))
}

# Returns so many bytes, or fewer if the stream ends. It polls, because a blocking read waits on the socket for up to
# a second while libcurl already holds the data.
read_bytes <- function(stream, count) {
  pieces <- list(raw())
  active <- now()
  while (count > 0 && isIncomplete(stream)) {
    piece <- readBin(stream, raw(), min(count, 65536))
    if (length(piece)) {
      pieces[[length(pieces) + 1]] <- piece
      count <- count - length(piece)
      active <- now()
    } else {
      Sys.sleep(min(0.02, 1e-4 + (now() - active) / 50))
    }
  }
  unlist(pieces)
}

new_call_handle <- function(connection, body, seconds) {
  milliseconds <- max(1, ceiling(1000 * seconds))
  limited <- milliseconds < 1e8 # The header has room for eight digits.
  handle <- curl::new_handle()
  upload <- if (is.null(body)) list(customrequest = "POST") else list(postfieldsize = length(body), postfields = body)
  curl::handle_setopt(handle, .list = c(connection$tls, upload, list(
    http_version = 5L, # HTTP/2 from the first byte.
    fresh_connect = TRUE, forbid_reuse = TRUE, followlocation = FALSE,
    noproxy = if (is.null(connection$tls)) "*" else paste0("localhost,127.0.0.1,::1,", Sys.getenv("no_proxy")),
    timeout_ms = if (milliseconds < .Machine$integer.max) milliseconds else 0,
    # A long call may be silent, so it is TCP that notices a machine that has vanished.
    low_speed_time = 0, tcp_keepalive = TRUE, tcp_keepidle = 30, tcp_keepintvl = 5
  )))
  token <- connection$state$token
  curl::handle_setheaders(handle, .list = as.list(c(
    "content-type" = "application/grpc", te = "trailers",
    "grpc-timeout" = if (limited) sprintf("%.0fm", milliseconds),
    authorization = if (!is.null(token)) paste("Bearer", token)
  )))
}

call_status <- function(handle, trouble, deadline) {
  # Trailers follow the blank line that ends the headers, where curl's own parser stops.
  lines <- strsplit(rawToChar(curl::handle_data(handle)$headers), "\r?\n", useBytes = TRUE)[[1]]
  trailer <- function(name) {
    found <- lines[startsWith(lines, paste0(name, ":"))]
    if (length(found)) trimws(substring(found[[1]], nchar(name) + 2))
  }
  code <- status_codes[match(trailer("grpc-status") %||% NA, seq_along(status_codes) - 1)]
  if (!is.na(code) && (code != "OK" || is.null(trouble))) {
    text <- as_utf8(curl::curl_unescape(trailer("grpc-message") %||% ""))
    return(list(code = code, text = text, details = trailer("grpc-status-details-bin")))
  }
  # The clocks of curl and of the server may run out a moment before this one.
  if (now() > deadline - 0.01) {
    return(list(code = "DEADLINE_EXCEEDED", text = "Deadline Exceeded"))
  }
  list(code = "UNAVAILABLE", text = trouble %||% "the connection closed without a gRPC status")
}
