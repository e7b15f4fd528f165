\name{compute_r0}
\alias{compute_r0}
\alias{find_equilibria}
\alias{find_thresholds}
\alias{print.rubeola_r0}
\alias{as.data.frame.rubeola_r0}
\alias{print.rubeola_equilibria}
\alias{as.data.frame.rubeola_equilibria}
\alias{print.rubeola_thresholds}
\alias{as.data.frame.rubeola_thresholds}
\title{Can it spread, and where does it settle?}
\description{
Gives the basic reproduction number, the steady states and cycles, or the parameter values at which behaviour changes.
}
\usage{
compute_r0(connection, model, ..., timeout = NULL)
find_equilibria(connection, model, ..., timeout = NULL)
find_thresholds(connection, model, parameters = NULL, ..., timeout = NULL)
}
\arguments{
\item{connection}{From \code{\link{connect}}.}
\item{model}{A model or a whole request; see \link{rubeola-package}.}
\item{parameters}{The parameters to move together, from \code{lower} to \code{upper}.}
\item{\dots}{Other fields of \code{ComputeR0Request}, \code{FindEquilibriaRequest} or \code{FindThresholdsRequest}.}
\item{timeout}{Seconds that the call may take, in place of the connection's limit.}
}
\value{
\code{compute_r0} gives a list with \code{r0}, \code{disease_free_state} and \code{elasticities};
\code{find_equilibria} one with \code{disease_free}, \code{endemic} and \code{cycle}; and
\code{find_thresholds} one with \code{thresholds}, \code{regimes} and \code{branch}.
}
\examples{
\dontrun{
compute_r0(connect(), list(waning_immunity = list()))$r0
plot(find_thresholds(connect(), "logistic_seir", "vaccination_rate", upper = 0.79))
}
}
