package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/rubeola-project/rubeola/server"
)

func newServeCommand() *cobra.Command {
	var options serveOptions
	command := &cobra.Command{
		Use:   "serve",
		Short: "Serve the API over gRPC, and as JSON over HTTP",
		Long: `Serve the API over gRPC, and as JSON over HTTP on a second port.

Once both ports are open, one line of JSON with their addresses goes to standard output. Logs go to
standard error. SIGTERM or Ctrl-C lets accepted calls finish; a second one stops at once.

Every flag can be set in the environment: --max-rows is RUBEOLA_MAX_ROWS. The flag wins.`,
		Example: `  rubeola serve
  rubeola serve --grpc-address 127.0.0.1:0 --http-address off
  rubeola serve --grpc-address :50051 --token-file tokens.txt --tls-cert cert.pem --tls-key key.pem`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := fillFromEnvironment(command.LocalNonPersistentFlags()); err != nil {
				return err
			}
			if options.probe {
				return probeHealth(command.Context(), &options)
			}
			return serve(command, &options)
		},
	}
	options.declare(command.Flags())
	return command
}

func serve(command *cobra.Command, options *serveOptions) error {
	config, err := options.configure(command.ErrOrStderr())
	if err != nil {
		return err
	}
	if err := checkExposure(options, config); err != nil {
		return err
	}
	defer collectLessOften()()
	s, err := server.New(config)
	if err != nil {
		return err
	}
	defer s.Close()

	// Whoever reads the addresses may signal at once, so the handlers come first.
	ctx, stop := drainOnSignal(command.Context(), s)
	defer stop()
	if options.exitWithStdin {
		go func() {
			_, _ = io.Copy(io.Discard, command.InOrStdin()) // an error also means that the parent has gone
			s.Close()
		}()
	}

	var bound struct {
		GRPC string `json:"grpc_address"`
		HTTP string `json:"http_address"`
	}
	grpcListener, err := net.Listen("tcp", options.grpcAddress)
	if err != nil {
		return fmt.Errorf("--grpc-address: %w", err)
	}
	defer grpcListener.Close()
	bound.GRPC = grpcListener.Addr().String()
	var httpListener net.Listener
	if options.servesHTTP() {
		if httpListener, err = net.Listen("tcp", options.httpAddress); err != nil {
			return fmt.Errorf("--http-address: %w; choose another port, or off", err)
		}
		defer httpListener.Close()
		bound.HTTP = httpListener.Addr().String()
	}
	config.Logger.Info("serving", "grpc_address", bound.GRPC, "http_address", bound.HTTP,
		"workers", config.Workers, "tls", config.TLS != nil, "tokens", len(config.Tokens))
	if err := json.NewEncoder(command.OutOrStdout()).Encode(bound); err != nil {
		return err
	}

	if err := s.Serve(ctx, grpcListener, httpListener); err != nil {
		return err
	}
	config.Logger.Info("stopped")
	return nil
}

// drainOnSignal returns a context that ends at the first SIGTERM or interrupt. A second one closes the server.
func drainOnSignal(parent context.Context, s *server.Server) (_ context.Context, stop func()) {
	// A server outlives the reader of its logs, such as a parent that wanted only the addresses.
	signal.Ignore(syscall.SIGPIPE)
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, syscall.SIGTERM, os.Interrupt)
	ctx, drain := context.WithCancel(parent)
	go func() {
		<-signals
		drain()
		<-signals
		s.Close()
	}()
	return ctx, func() {
		signal.Stop(signals)
		close(signals)
	}
}

func newServeLogger(w io.Writer, format, level string) (*slog.Logger, error) {
	var threshold slog.Level
	if threshold.UnmarshalText([]byte(level)) != nil {
		return nil, usagef("--log-level must be debug, info, warn or error, not %q", level)
	}
	options := &slog.HandlerOptions{Level: threshold}
	switch format {
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return nil, usagef("--log-format must be text or json, not %q", format)
}
