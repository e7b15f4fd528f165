# The conditions that calls signal, and the one place where gRPC's statuses become them.

status_codes <- c(
  "OK", "CANCELLED", "UNKNOWN", "INVALID_ARGUMENT", "DEADLINE_EXCEEDED", "NOT_FOUND", "ALREADY_EXISTS",
  "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION", "ABORTED", "OUT_OF_RANGE", "UNIMPLEMENTED",
  "INTERNAL", "UNAVAILABLE", "DATA_LOSS", "UNAUTHENTICATED"
)

new_error <- function(class, code, message, ...) {
  errorCondition(message, code = code, ..., class = c(class, "rubeola_error"))
}

invalid_request <- function(field, problem) {
  new_error(
    "rubeola_invalid_request", "INVALID_ARGUMENT", paste0(field, ": ", problem, collapse = "\n"),
    field = field[[1]], faults = data.frame(field = field, problem = problem)
  )
}

# A stream that was delivered without error but that is not a whole answer.
malformed <- function(cause) {
  new_error("rubeola_cut_stream", "DATA_LOSS", paste("the answer is incomplete:", cause))
}

# `begun` says that part of the answer had arrived.
status_error <- function(status, address, begun) {
  code <- status$code
  if (code == "INVALID_ARGUMENT") {
    faults <- faults_in(status$details)
    if (length(faults$field)) invalid_request(faults$field, faults$problem) else invalid_request("request", status$text)
  } else if (code == "DEADLINE_EXCEEDED") {
    new_error("rubeola_deadline_exceeded", code, paste("the call ran out of time:", status$text))
  } else if (begun && code %in% c("UNAVAILABLE", "ABORTED")) {
    text <- sprintf("the answer from %s was cut before its end: %s", address, status$text)
    new_error("rubeola_cut_stream", code, text)
  } else if (code == "UNAVAILABLE") {
    new_error("rubeola_unavailable", code, sprintf("the server at %s is unavailable: %s", address, status$text))
  } else {
    new_error(NULL, code, paste0(code, ": ", status$text))
  }
}

faults_in <- function(details) {
  if (is.null(details)) {
    return(NULL)
  }
  status <- RProtoBuf::read(RProtoBuf::P("rubeola.client.Status"), from_base64(details))
  bad <- Filter(function(detail) endsWith(detail$type_url, "/google.rpc.BadRequest"), status$details)
  violations <- unlist(lapply(bad, function(detail) {
    RProtoBuf::read(RProtoBuf::P("rubeola.client.BadRequest"), detail$value)$field_violations
  }))
  text <- function(name) as_utf8(vapply(violations, function(violation) violation[[name]], ""))
  list(field = text("field"), problem = text("description"))
}

# gRPC leaves out the padding.
from_base64 <- function(text) {
  digits <- match(strsplit(sub("=+$", "", text), "")[[1]], c(LETTERS, letters, 0:9, "+", "/")) - 1L
  bits <- matrix(intToBits(digits), 32)[6:1, ]
  packBits(matrix(bits[seq_len(length(bits) %/% 8 * 8)], 8)[8:1, ])
}

warn <- function(note) warning(warningCondition(note, class = "rubeola_warning"))
