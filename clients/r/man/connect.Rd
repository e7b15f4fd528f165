\name{connect}
\alias{connect}
\alias{print.rubeola_connection}
\title{Connect to a Rubeola server}
\description{
Holds the settings that calls use. Nothing is sent until the first call, and nothing needs closing.
}
\usage{
connect(address = "127.0.0.1:50051", token = NULL, tls = FALSE,
        timeout = Inf, progress = interactive())
}
\arguments{
\item{address}{The gRPC port as \code{HOST:PORT}. Calls take turns among several. One that finds its server
  unavailable is tried again, as long as none of its answer has arrived.}
\item{token}{A bearer token. Without \code{tls} it travels in the clear.}
\item{tls}{\code{TRUE} to encrypt and trust the public authorities, or a list of PEM files: \code{ca} for a private
  authority, and \code{cert} and \code{key} for mutual TLS.}
\item{timeout}{Seconds that a call may take, retries included.}
\item{progress}{Whether long calls show how far they have come.}
}
\value{
A connection, the first argument of every call.
}
\examples{
connect("127.0.0.1:50051", timeout = 60)
}
