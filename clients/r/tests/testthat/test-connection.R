quick_r0 <- function(connection, ...) compute_r0(connection, "logistic_seir", skip_elasticities = TRUE, ...)$r0
r0 <- 2 * 0.2 * 0.75 / 0.22^2

test_that("a server that is down is one clear error", {
  server <- start_server()
  server$kill()
  message <- sprintf("the server at %s is unavailable", server$address)
  expect_silent(expect_error(quick_r0(connect(server$address)), message, class = "rubeola_unavailable"))
  expect_error(quick_r0(connect(server$address), timeout = 0.1), class = "rubeola_deadline_exceeded")
})

test_that("a server that dies in a stream gives no answer", {
  server <- start_server()
  expect_error(
    simulate_model(connect(server$address), decay, long, callback = function(chunk) server$kill()),
    "cut before its end", class = "rubeola_cut_stream"
  )
})

test_that("a stream without its last message, or with more after it, gives no answer", {
  request <- build("Simulate", decay, list(times = seq(0, 1, 1e-5)))
  read <- function(last) rpc(shared_connection(), "ModelService/Simulate", request, is_last = function(message) last)
  expect_error(read(FALSE), "ended before its last message", class = "rubeola_cut_stream")
  expect_error(read(TRUE), "went on after its last message", class = "rubeola_cut_stream")
})

test_that("leaving a callback cancels the call", {
  server <- start_server()
  expect_error(sweep_model(connect(server$address), studies$sweep, callback = 1), "must be a function")
  leave <- function(chunk) stop("enough")
  expect_error(simulate_model(connect(server$address), decay, long, callback = leave), "^enough$")
  # The socket closes, which the server may notice while it reads or while it writes.
  expect_true(has_counted(server, "Simulate", "(CANCELLED|UNAVAILABLE)", 1))
})

test_that("a deadline ends a call", {
  connection <- connect(start_server()$address, timeout = 0.5)
  expect_error(sweep_model(connection, endless), class = "rubeola_deadline_exceeded")
  expect_equal(quick_r0(connection, timeout = 60), r0)
})

test_that("replicas share calls and cover for each other", {
  first <- start_server()
  second <- start_server()
  connection <- connect(c(first$address, second$address))
  expect_equal(replicate(6, quick_r0(connection)), rep(r0, 6))
  expect_true(has_counted(first, "ComputeR0", "OK", 3))
  first$kill()
  expect_equal(replicate(2, quick_r0(connection)), rep(r0, 2))
})

test_that("a token is sent, and never shown", {
  tokens <- withr::local_tempfile(lines = "a-token-for-the-tests")
  server <- start_server(paste0("--token-file=", tokens))
  connection <- connect(server$address, token = readLines(tokens))
  expect_equal(quick_r0(connection), r0)
  expect_false(any(grepl("a-token", capture.output(print(connection), str(connection)))))
  for (times in list(1, 1:1e6)) {
    error <- expect_error(simulate_model(connect(server$address, token = "another"), decay, times))
    expect_identical(error$code, "UNAUTHENTICATED")
  }
})

test_that("a request that is too large is refused as such", {
  connection <- connect(start_server("--max-message-bytes=1MiB")$address)
  expect_identical(expect_error(simulate_model(connection, decay, 1:1e6))$code, "RESOURCE_EXHAUSTED")
})

test_that("mutual TLS works, and a stranger is refused either way", {
  skip_if(!nzchar(Sys.which("openssl")), "openssl is not on PATH")
  cert <- withr::local_tempfile()
  key <- withr::local_tempfile()
  processx::run("openssl", c(
    "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert,
    "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"
  ))
  server <- start_server(paste0(c("--tls-cert=", "--tls-key=", "--tls-client-ca="), c(cert, key, cert)))
  connection <- connect(server$address, tls = list(ca = cert, cert = cert, key = key))
  expect_identical(nrow(simulate_model(connection, decay, seq(0, 1, 1e-5))), 100001L)
  for (tls in list(list(ca = cert), list(cert = cert, key = key))) {
    expect_error(quick_r0(connect(server$address, tls = tls)), class = "rubeola_unavailable")
  }
})

test_that("bad settings are refused", {
  expect_error(connect("localhost"), "not HOST:PORT")
  expect_error(connect("http://localhost:8080"), "not HOST:PORT")
  expect_error(connect(token = "two\nlines"), "printable ASCII")
  expect_error(connect(tls = list(cert = "cert.pem")), "both cert and key")
  expect_error(connect(timeout = -1), "above 0")
  expect_error(compute_r0("127.0.0.1:50051", "two_dose"), "must come from connect")
})
