package server

import (
	"cmp"
	"crypto/tls"
	"errors"
	"log/slog"
	"runtime"
	"slices"
	"time"

	"github.com/rubeola-project/rubeola/engine"
)

// Config describes a server. The zero value is a working one; a zero field takes the default in brackets.
type Config struct {
	// Env is where the calls compute, and holds the limits on one request's work.
	Env engine.Env

	// Workers is how many long calls compute at once, and also how many quick ones [the number of cores].
	Workers int
	// Queue is how many calls of each kind may wait for a worker [256].
	Queue int
	// MaxStreams is how many calls may be open, counting those that wait for their reader [1,024].
	MaxStreams int
	// MaxMessageBytes is the size of the largest request [32 MiB].
	MaxMessageBytes int

	// CallTimeout ends a call that has lasted this long [never].
	CallTimeout time.Duration
	// StallTimeout ends a stream whose client has read nothing for this long [never].
	StallTimeout time.Duration
	// MaxConnectionAge asks gRPC clients to reconnect this often, so that they find new replicas.
	// Calls in progress go on [never].
	MaxConnectionAge time.Duration
	// Grace is how long accepted calls may go on once Serve is told to stop [25 seconds].
	Grace time.Duration

	// Database keeps jobs: the path of an SQLite file, or a postgres:// URL [none, so no jobs].
	Database string
	// JobWorkers is how many pieces of jobs compute at once. Below zero, other processes do them all
	// [the number of cores].
	JobWorkers int
	// JobRetention is how long a finished job and its result are kept [30 days].
	JobRetention time.Duration

	// TLS secures both ports [plain text]. Set its ClientAuth to tls.RequireAndVerifyClientCert for
	// mutual TLS.
	TLS *tls.Config
	// Tokens are the bearer tokens of which a call must carry one [no token is needed].
	Tokens []string

	// Logger gets the server's logs, which never hold a token or any part of a request [none].
	Logger *slog.Logger
	// TraceEndpoint is the URL of a collector that takes OpenTelemetry traces by OTLP over HTTP [no traces].
	TraceEndpoint string
}

// WithDefaults returns the configuration with every zero field replaced by its default.
func (c Config) WithDefaults() Config {
	c.Env = c.Env.WithDefaults()
	c.Workers = cmp.Or(c.Workers, runtime.GOMAXPROCS(0))
	c.Queue = cmp.Or(c.Queue, 256)
	c.MaxStreams = cmp.Or(c.MaxStreams, 1024)
	c.MaxMessageBytes = cmp.Or(c.MaxMessageBytes, 32<<20)
	c.Grace = cmp.Or(c.Grace, 25*time.Second)
	c.JobWorkers = cmp.Or(c.JobWorkers, runtime.GOMAXPROCS(0))
	c.JobRetention = cmp.Or(c.JobRetention, 30*24*time.Hour)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return c
}

func (c Config) validate() error {
	if min(c.Workers, c.Queue, c.MaxStreams, c.MaxMessageBytes) < 0 {
		return errors.New("server: Workers, Queue, MaxStreams and MaxMessageBytes cannot be negative")
	}
	if min(c.CallTimeout, c.StallTimeout, c.MaxConnectionAge, c.Grace) < 0 {
		return errors.New("server: CallTimeout, StallTimeout, MaxConnectionAge and Grace cannot be negative")
	}
	if c.JobRetention < 0 {
		return errors.New("server: JobRetention cannot be negative")
	}
	if slices.Contains(c.Tokens, "") {
		return errors.New("server: a token cannot be empty")
	}
	return nil
}
