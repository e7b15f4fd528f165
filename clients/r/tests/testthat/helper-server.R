server_binary <- function() {
  binary <- Sys.getenv("RUBEOLA_BINARY", Sys.which("rubeola"))
  if (!nzchar(binary)) testthat::skip("the rubeola command is not on PATH, and RUBEOLA_BINARY is not set")
  binary
}

# Starts the real server on free ports, until `scope` ends.
start_server <- function(..., scope = parent.frame()) {
  flags <- c("--grpc-address=127.0.0.1:0", "--http-address=127.0.0.1:0", "--exit-with-stdin", "--log-level=error", ...)
  process <- processx::process$new(server_binary(), c("serve", flags), stdin = "|", stdout = "|", stderr = "")
  if (!identical(scope, globalenv())) withr::defer(process$kill(), scope)
  process$poll_io(60000)
  addresses <- jsonlite::fromJSON(process$read_output_lines(1))
  list(address = addresses$grpc_address, url = paste0("http://", addresses$http_address), kill = process$kill)
}

shared_connection <- local({
  connection <- NULL
  function() {
    if (is.null(connection)) {
      server <- start_server(paste0("--database=", tempfile(fileext = ".db")), scope = testthat::teardown_env())
      connection <<- connect(server$address, progress = FALSE)
    }
    connection
  }
})

# Waits until the server has counted so many calls of a method that ended with a status.
has_counted <- function(server, method, code, count) {
  pattern <- sprintf('^rubeola_calls_total.*code="%s".*%s".* %d$', code, method, count)
  for (attempt in 1:600) {
    metrics <- curl::curl_fetch_memory(paste0(server$url, "/metrics"), curl::new_handle(noproxy = "*"))$content
    if (any(grepl(pattern, strsplit(rawToChar(metrics), "\n")[[1]]))) {
      return(TRUE)
    }
    Sys.sleep(0.05)
  }
  FALSE
}
