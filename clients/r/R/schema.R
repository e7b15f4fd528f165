# What the descriptors say about each message, in plain lists. Asking RProtoBuf every time would be slow.

schemas <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) {
  RProtoBuf::readProtoFiles2(
    files = c("rubeola/v1/service.proto", "rubeola/v1/jobs.proto", "status.proto"),
    protoPath = system.file("proto", package = pkgname)
  )
}

`%||%` <- function(value, otherwise) if (is.null(value)) otherwise else value

descriptor_of <- function(type) RProtoBuf::P(paste0("rubeola.v1.", type))

# Returns the fields of a message type, such as "FitRequest", by name.
fields_of <- function(type) {
  if (is.null(schemas[[type]])) {
    descriptor <- descriptor_of(type)
    fields <- lapply(seq_len(RProtoBuf::field_count(descriptor)), function(i) {
      describe_field(RProtoBuf::field(descriptor, index = i))
    })
    schemas[[type]] <- setNames(fields, vapply(fields, `[[`, "", "name"))
  }
  schemas[[type]]
}

describe_field <- function(descriptor) {
  proto <- RProtoBuf::asMessage(descriptor)
  kind <- tolower(sub("TYPE_", "", RProtoBuf::type(descriptor, TRUE)))
  type <- sub(".rubeola.v1.", "", proto$type_name, fixed = TRUE)
  list(
    name = proto$name,
    kind = kind,
    type = type,
    repeated = RProtoBuf::is_repeated(descriptor),
    map = grepl("\\.\\w+Entry$", type),
    # Protobuf makes each optional field a oneof of its own.
    choice = if (proto$has("oneof_index")) proto$oneof_index else NA_integer_,
    levels = if (kind == "enum") enum_levels(RProtoBuf::enum_type(descriptor), type),
    prefix = paste0(tolower(gsub("(?<=.)(?=[A-Z][a-z])", "_", type, perl = TRUE)), "_")
  )
}

# Returns an enum's numbers by their short names: log_normal for NOISE_LOG_NORMAL.
enum_levels <- function(enum, type) {
  levels <- unlist(as.list(enum))
  words <- lengths(regmatches(type, gregexpr("[A-Z]", type)))
  setNames(levels, tolower(sub(sprintf("^([A-Z]+_){%d}", words), "", names(levels))))
}

as_utf8 <- function(text) {
  Encoding(text) <- "UTF-8"
  text
}
