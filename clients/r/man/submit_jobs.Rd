\name{submit_jobs}
\alias{submit_jobs}
\alias{get_job}
\alias{list_jobs}
\alias{watch_job}
\alias{wait_job}
\alias{cancel_job}
\alias{delete_job}
\title{Run long studies in the background}
\description{
A job outlives its connection and its server, which needs \code{--database}. It gives the answer of the direct call.
}
\usage{
submit_jobs(connection, studies, key = NULL, timeout = NULL)
get_job(connection, job, include_request = FALSE, timeout = NULL)
list_jobs(connection, batch = NULL, state = NULL, page_size = 100, timeout = NULL)
watch_job(connection, job, callback = NULL, timeout = Inf)
wait_job(connection, job, callback = NULL, collect = TRUE, timeout = Inf)
cancel_job(connection, job, timeout = NULL)
delete_job(connection, job, timeout = NULL)
}
\arguments{
\item{connection}{From \code{\link{connect}}.}
\item{studies}{One study or a list of them. A study is a list with an optional \code{name}, and the fields of the
  direct call under \code{fit}, \code{control}, \code{sweep} or \code{ensemble}.}
\item{key}{Repeating a submission with the same key returns the first one's jobs.}
\item{job}{A job's id, or its row of a data frame of jobs.}
\item{include_request}{Whether to add what was submitted, as the list column \code{request}.}
\item{batch, state}{Only the jobs of this submission, or in this state.}
\item{page_size}{How many jobs to fetch at a time. All the pages are fetched.}
\item{callback}{A function that receives each state of the job in \code{watch_job}, and each chunk of its result in
  \code{wait_job}.}
\item{collect}{\code{FALSE} drops each chunk after \code{callback}, so that memory stays constant.}
\item{timeout}{Seconds that the call, or the waiting, may take. The job goes on afterwards.}
}
\value{
\code{wait_job} gives what the direct call would, or signals the job's error. \code{delete_job} gives nothing. The
others give a data frame with a row for each job. Watching and waiting outlast a restart of the server.
}
\examples{
\dontrun{
connection <- connect()
job <- submit_jobs(connection, list(ensemble = list(
  model = "seasonal_seir", times = 0:24, stochastic = list(replicates = 1000)
)))
plot(wait_job(connection, job))
}
}
