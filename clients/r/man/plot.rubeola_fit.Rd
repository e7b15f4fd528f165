\name{plot.rubeola_fit}
\alias{plot.rubeola_simulation}
\alias{plot.rubeola_r0}
\alias{plot.rubeola_fit}
\alias{plot.rubeola_control}
\alias{plot.rubeola_equilibria}
\alias{plot.rubeola_thresholds}
\alias{plot.rubeola_sweep}
\title{Draw a result}
\description{
Draws a simulation's outputs, R0's elasticities, a fit over its data, a plan beside its burden, eigenvalues and
cycles, or a bifurcation diagram. A sweep shows sensitivity bars if those were asked for, bands for a measure over
time, a map for a grid of two factors, and otherwise the measure against each factor.
}
\usage{
\method{plot}{rubeola_simulation}(x, outputs = NULL, ...)
\method{plot}{rubeola_r0}(x, ...)
\method{plot}{rubeola_fit}(x, ...)
\method{plot}{rubeola_control}(x, outputs = NULL, ...)
\method{plot}{rubeola_equilibria}(x, ...)
\method{plot}{rubeola_thresholds}(x, ...)
\method{plot}{rubeola_sweep}(x, measure = NULL, ...)
}
\arguments{
\item{x}{A result.}
\item{outputs}{The outputs to draw. By default all those of a simulation, or a plan's burdens.}
\item{measure}{The measure to draw. By default the first.}
\item{\dots}{Graphical parameters for each panel, such as \code{log = "y"} or \code{xlim}.}
}
\value{
\code{x}, invisibly.
}
\examples{
\dontrun{
plot(simulate_model(connect(), "seasonal_seir", 0:120), "I", log = "y")
}
}
