package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/server"
)

// connection holds the flags that say where a command computes.
type connection struct {
	backend string
	workers int
	timeout time.Duration

	server, tokenFile         string
	tls                       bool
	caFile, certFile, keyFile string
}

// declare adds the flags of a command that can compute in this process or on a server.
func (c *connection) declare(flags *pflag.FlagSet) {
	flags.StringVar(&c.backend, "backend", "", "how models run: machine (code; the default where possible) or interpreter [RUBEOLA_BACKEND]")
	flags.IntVar(&c.workers, "workers", 0, "use `N` cores, which does not change the answer (default all)")
	c.declareRemote(flags)
}

// declareRemote adds the flags that reach a server.
func (c *connection) declareRemote(flags *pflag.FlagSet) {
	flags.DurationVar(&c.timeout, "timeout", 0, "give up after this long, such as 30s or 5m")
	flags.StringVar(&c.server, "server", "", "call the server at `HOST:PORT`, or replicas separated by commas [RUBEOLA_SERVER]")
	flags.StringVar(&c.tokenFile, "token-file", "", "`FILE` that holds the bearer token [the token itself: RUBEOLA_TOKEN]")
	flags.BoolVar(&c.tls, "tls", false, "connect with TLS; implied by the other --tls flags")
	flags.StringVar(&c.caFile, "tls-ca", "", "PEM `FILE` of the authorities to trust (default the system's)")
	flags.StringVar(&c.certFile, "tls-cert", "", "PEM `FILE` of a client certificate, for mutual TLS")
	flags.StringVar(&c.keyFile, "tls-key", "", "PEM `FILE` of its private key")
}

// address is the server's, or empty for one in this process.
func (c *connection) address() string {
	return cmp.Or(c.server, strings.TrimSpace(os.Getenv("RUBEOLA_SERVER")))
}

func (c *connection) wantsTLS() bool { return c.tls || c.caFile+c.certFile+c.keyFile != "" }

// use runs work with a client, under a context that Ctrl-C and --timeout end.
func (c *connection) use(command *cobra.Command, work func(context.Context, *rubeola.Client) error) error {
	if c.timeout < 0 || c.workers < 0 {
		return usagef("--timeout and --workers cannot be negative")
	}
	open := c.openRemote
	if c.address() == "" {
		open = c.openLocal
	}
	client, release, err := open()
	if err != nil {
		return err
	}
	defer release()

	ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process even if its output is blocked.
	if c.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.timeout)
		defer cancel()
	}
	return c.explain(work(ctx, client))
}

func (c *connection) openLocal() (client *rubeola.Client, release func(), err error) {
	if c.wantsTLS() || c.tokenFile != "" {
		return nil, nil, usagef("--token-file and the --tls flags need --server")
	}
	env := engine.Env{Workers: c.workers}
	switch backend := cmp.Or(c.backend, strings.TrimSpace(os.Getenv("RUBEOLA_BACKEND"))); backend {
	case "", "auto", "machine":
	case "interpreter":
		env.Interpret = true
	default:
		return nil, nil, usagef("--backend and RUBEOLA_BACKEND take machine or interpreter, not %q", backend)
	}
	local, err := server.New(server.Config{Env: env})
	if err != nil {
		return nil, nil, err
	}
	client, err = rubeola.New("passthrough:///in-process", rubeola.WithDialOptions(grpc.WithContextDialer(local.Dial)))
	if err != nil {
		local.Close()
		return nil, nil, err
	}
	return client, func() { client.Close(); local.Close() }, nil
}

func (c *connection) openRemote() (client *rubeola.Client, release func(), err error) {
	if c.backend != "" || c.workers != 0 {
		return nil, nil, usagef("--backend and --workers apply in this process; the server at %s has its own settings", c.address())
	}
	token := strings.TrimSpace(os.Getenv("RUBEOLA_TOKEN"))
	if c.tokenFile != "" {
		tokens, err := readTokenFile(c.tokenFile)
		if err != nil {
			return nil, nil, usagef("--token-file: %w", err)
		}
		token = tokens[0]
	}
	options := []rubeola.Option{rubeola.WithToken(token)}
	if c.wantsTLS() {
		config, err := c.loadTLS()
		if err != nil {
			return nil, nil, usageError{err}
		}
		options = append(options, rubeola.WithTLS(config))
	}
	if client, err = rubeola.New(c.address(), options...); err != nil {
		return nil, nil, usageError{err}
	}
	return client, func() { client.Close() }, nil
}

func (c *connection) loadTLS() (*tls.Config, error) {
	config, err := loadServerTLS(c.certFile, c.keyFile, "") // A client presents its certificate as a server does.
	if err != nil {
		return nil, err
	}
	config = cmp.Or(config, &tls.Config{})
	if c.caFile != "" {
		authorities, err := readSecretFile(c.caFile)
		if err != nil {
			return nil, fmt.Errorf("--tls-ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", c.caFile)
		}
	}
	return config, nil
}

// explain adds to a failed call the flag that bears on it.
func (c *connection) explain(err error) error {
	switch code := status.Code(err); {
	case code == codes.DeadlineExceeded && c.timeout > 0:
		return fmt.Errorf("no whole answer within --timeout %v: %w", c.timeout, err)
	case code == codes.Unauthenticated:
		return fmt.Errorf("%w\ngive the server's token in RUBEOLA_TOKEN or with --token-file", err)
	case code == codes.Unavailable && c.address() != "":
		return fmt.Errorf("%w\ncheck that %s is a running server's gRPC port, and whether it needs --tls", err, c.address())
	case code == codes.InvalidArgument:
		return usageError{err}
	}
	return err
}
