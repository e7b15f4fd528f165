package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/server"
)

// serveOptions are the flags of `rubeola serve`. Those that are fields of the configuration are set in place.
type serveOptions struct {
	config                   server.Config
	grpcAddress, httpAddress string
	backend                  string
	cacheBytes               int
	logFormat, logLevel      string

	tokenFile, certFile, keyFile, clientCAFile string

	allowUnauthenticated, exitWithStdin, probe bool
}

func (o *serveOptions) declare(flags *pflag.FlagSet) {
	o.config = server.Config{}.WithDefaults()
	c := &o.config

	flags.SortFlags = false
	flags.StringVar(&o.grpcAddress, "grpc-address", "127.0.0.1:50051", "`HOST:PORT` for gRPC; port 0 takes a free one")
	flags.StringVar(&o.httpAddress, "http-address", "127.0.0.1:8080", "`HOST:PORT` for JSON, /healthz and /metrics, or off")

	flags.StringVar(&o.tokenFile, "token-file", "", "`FILE` of bearer tokens, one a line; every call must carry one")
	flags.StringVar(&o.certFile, "tls-cert", "", "PEM `FILE` of the certificate chain for both ports")
	flags.StringVar(&o.keyFile, "tls-key", "", "PEM `FILE` of its private key")
	flags.StringVar(&o.clientCAFile, "tls-client-ca", "", "PEM `FILE` of authorities; every client must have a certificate from one")
	flags.BoolVar(&o.allowUnauthenticated, "allow-unauthenticated", false, "listen beyond loopback without tokens or client certificates")

	countVar(flags, &c.Workers, "workers", "long calls that compute at once, and also quick ones")
	countVar(flags, &c.Queue, "queue", "long calls that may wait for a worker, and also quick ones")
	countVar(flags, &c.MaxStreams, "max-streams", "open calls, counting those that wait for their reader")
	countVar(flags, &c.MaxMessageBytes, "max-message-bytes", "size of a request")
	flags.DurationVar(&c.CallTimeout, "call-timeout", time.Hour, "end a call after this long; 0 is never")
	flags.DurationVar(&c.StallTimeout, "stall-timeout", 5*time.Minute, "end a stream whose client reads nothing for this long; 0 is never")
	flags.DurationVar(&c.MaxConnectionAge, "max-connection-age", 0, "ask gRPC clients to reconnect this often, to find new replicas")
	flags.DurationVar(&c.Grace, "grace", c.Grace, "how long accepted calls may go on after SIGTERM")

	o.declareJobs(flags, "pieces of jobs that compute at once; 0 leaves them to other processes")
	flags.DurationVar(&c.JobRetention, "job-retention", c.JobRetention, "how long a finished job and its result are kept")

	o.declareEngine(flags)
	flags.StringVar(&c.TraceEndpoint, "trace-endpoint", "", "`URL` of an OpenTelemetry collector, for OTLP over HTTP")
	flags.BoolVar(&o.exitWithStdin, "exit-with-stdin", false, "stop at once when standard input closes, as it does when a parent dies")
	flags.BoolVar(&o.probe, "probe", false, "do not serve; exit 0 if the server with these settings is serving")
}

// declareEngine adds the flags that any computing process has: its back end, limits and logs.
func (o *serveOptions) declareEngine(flags *pflag.FlagSet) {
	o.config.Env, o.cacheBytes = engine.Env{}.WithDefaults(), engine.DefaultCacheBytes
	limits := &o.config.Env.Limits

	flags.StringVar(&o.backend, "backend", "machine", "how models run: machine (code, where possible) or interpreter")
	countVar(flags, &o.config.Env.Workers, "threads", "cores that one call may use")
	countVar(flags, &limits.States, "max-states", "compartments times groups in a model")
	countVar(flags, &limits.Operations, "max-operations", "operations in a model with its derivatives")
	countVar(flags, &limits.ExpressionLength, "max-expression-length", "bytes in an expression")
	countVar(flags, &limits.ExpressionDepth, "max-expression-depth", "nesting of an expression")
	countVar(flags, &limits.Steps, "max-steps", "solver steps or random events in a run")
	countVar(flags, &limits.Rows, "max-rows", "rows in a stream")
	countVar(flags, &limits.Values, "max-values", "numbers that a call holds in memory")
	countVar(flags, &limits.Samples, "max-samples", "samples in a sweep, or replicates in an ensemble")
	countVar(flags, &limits.Starts, "max-starts", "starting points of a fit or a control problem")
	countVar(flags, &o.cacheBytes, "cache-bytes", "size of the cache of compiled models")

	flags.StringVar(&o.logFormat, "log-format", "text", "text or json")
	flags.StringVar(&o.logLevel, "log-level", "info", "debug (every call), info, warn or error")
}

func (o *serveOptions) servesHTTP() bool { return o.httpAddress != "" && o.httpAddress != "off" }

// configure checks the flags and reads the files that they name.
func (o *serveOptions) configure(logs io.Writer) (config server.Config, err error) {
	config = o.config
	if o.backend != "machine" && o.backend != "auto" && o.backend != "interpreter" {
		return config, usagef("--backend must be machine or interpreter, not %q", o.backend)
	}
	config.Env.Interpret = o.backend == "interpreter"
	config.Env.Cache = engine.NewCache(o.cacheBytes)
	if min(config.CallTimeout, config.StallTimeout, config.MaxConnectionAge, config.Grace) < 0 {
		return config, usagef("--call-timeout, --stall-timeout, --max-connection-age and --grace cannot be negative")
	}
	if err := configureJobs(&config); err != nil {
		return config, err
	}
	config.Grace = max(config.Grace, time.Nanosecond) // zero would mean the default
	config.TraceEndpoint = cmp.Or(config.TraceEndpoint, standardTraceEndpoint())
	if config.Logger, err = newServeLogger(logs, o.logFormat, o.logLevel); err != nil {
		return config, err
	}
	if o.tokenFile != "" {
		if config.Tokens, err = readTokenFile(o.tokenFile); err != nil {
			return config, fmt.Errorf("--token-file: %w", err)
		}
	}
	config.TLS, err = loadServerTLS(o.certFile, o.keyFile, o.clientCAFile)
	return config, err
}

// standardTraceEndpoint follows OpenTelemetry's own environment variables.
func standardTraceEndpoint() string {
	if strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true") || os.Getenv("OTEL_TRACES_EXPORTER") == "none" {
		return ""
	}
	endpoint := os.Getenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")
	if base := os.Getenv("OTEL_EXPORTER_OTLP_ENDPOINT"); endpoint == "" && base != "" {
		return strings.TrimSuffix(base, "/") + "/v1/traces"
	}
	return endpoint
}

// fillFromEnvironment sets each flag that was not given from its variable, unless that is empty.
func fillFromEnvironment(flags *pflag.FlagSet) error {
	var faults []error
	flags.VisitAll(func(flag *pflag.Flag) {
		variable := "RUBEOLA_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		value := strings.TrimSpace(os.Getenv(variable))
		if flag.Changed || value == "" {
			return
		}
		if err := flag.Value.Set(value); err != nil {
			faults = append(faults, usagef("%s=%s: %w", variable, value, err))
		}
	})
	return errors.Join(faults...)
}

// positiveCount is a flag that takes 1 or more, written as 1000000, 1e6 or 64MiB.
type positiveCount int

func countVar(flags *pflag.FlagSet, target *int, name, usage string) {
	flags.Var((*positiveCount)(target), name, usage)
}

var countUnits = map[string]float64{"KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30}

func (c *positiveCount) Set(text string) error {
	scale := 1.0
	for unit, size := range countUnits {
		if number, ok := strings.CutSuffix(text, unit); ok {
			text, scale = number, size
		}
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	value *= scale
	if err != nil || value < 1 || value > min(math.MaxInt, 1e15) || value != math.Trunc(value) {
		return errors.New("must be a whole number from 1 to 1e15, written as 1000000, 1e6 or 64MiB")
	}
	*c = positiveCount(value)
	return nil
}

func (c *positiveCount) String() string {
	if *c > 0 && *c%(1<<20) == 0 {
		return fmt.Sprintf("%dMiB", *c>>20)
	}
	return strconv.Itoa(int(*c))
}

func (*positiveCount) Type() string { return "N" }
