package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/rubeola-project/rubeola/server/internal/gateway"
)

const (
	maxHeaderBytes   = 64 << 10
	handshakeTimeout = 20 * time.Second
	// announcement is how long a draining server still takes gRPC connections, to tell probes that it is
	// not serving, before it sends its clients away.
	announcement = time.Second
	// handlerGoroutines are reused from call to call, which saves growing a new stack for each.
	handlerGoroutines = 64
)

// Serve answers gRPC on one listener and HTTP on the other, which may be nil, until ctx ends. It then
// drains: it reports that it is not serving, refuses new calls, gives accepted ones the grace period,
// and returns nil. Whatever it returns, the listeners and the server are closed.
func (s *Server) Serve(ctx context.Context, grpcListener, httpListener net.Listener) error {
	defer s.Close()
	failed := make(chan error, 2)

	public := s.newGRPC(s.networkOptions()...)
	defer public.Stop()
	go func() { failed <- fmt.Errorf("serving gRPC: %w", public.Serve(grpcListener)) }()

	web := s.newHTTP()
	defer web.Close()
	if httpListener != nil {
		defer httpListener.Close()
		backend, err := grpc.NewClient("passthrough:///in-process", append(gateway.DialOptions(), grpc.WithContextDialer(s.Dial))...)
		if err != nil {
			return err
		}
		defer backend.Close()
		if web.Handler, err = s.newGateway(backend); err != nil {
			return err
		}
		go func() {
			if s.config.TLS != nil {
				failed <- fmt.Errorf("serving HTTPS: %w", web.ServeTLS(httpListener, "", ""))
			} else {
				failed <- fmt.Errorf("serving HTTP: %w", web.Serve(httpListener))
			}
		}()
	}

	select {
	case err := <-failed:
		return err
	case <-s.closed:
	case <-ctx.Done():
		s.drain(public, web)
	}
	return nil
}

func (s *Server) networkOptions() []grpc.ServerOption {
	options := []grpc.ServerOption{
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.MaxHeaderListSize(maxHeaderBytes),
		// A client queues silently at this bound, so it lies above the one at which calls are refused.
		grpc.MaxConcurrentStreams(uint32(min(2*s.config.MaxStreams+100, 1<<30))),
		grpc.NumStreamWorkers(handlerGoroutines),
		// Fixed windows spare each small call the pings that estimate bandwidth.
		grpc.StaticStreamWindowSize(1 << 20),
		grpc.StaticConnWindowSize(4 << 20),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute, Timeout: 5 * time.Minute, MaxConnectionAge: s.config.MaxConnectionAge}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
	}
	if s.config.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(s.config.TLS)))
	}
	return options
}

func (s *Server) needsCertificate() bool {
	return s.config.TLS != nil && s.config.TLS.ClientAuth == tls.RequireAndVerifyClientCert
}

func (s *Server) newHTTP() *http.Server {
	web := &http.Server{
		ReadHeaderTimeout: handshakeTimeout, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: maxHeaderBytes,
		TLSConfig: s.config.TLS.Clone(),
		ErrorLog:  slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelInfo),
	}
	if s.needsCertificate() {
		web.TLSConfig.ClientAuth = tls.VerifyClientCertIfGiven
	}
	return web
}

func (s *Server) newGateway(backend *grpc.ClientConn) (http.Handler, error) {
	config := gateway.Config{
		Backend: backend, Tokens: s.guard.Tokens, NeedCertificate: s.needsCertificate(),
		Metrics: s.guard.Metrics, Serving: s.health.serving,
		MaxBodyBytes: s.config.MaxMessageBytes, MaxRequests: s.config.MaxStreams, StallTimeout: s.config.StallTimeout,
	}
	for _, o := range s.offers {
		config.Routes = append(config.Routes, o.routes)
	}
	return gateway.New(config)
}

// drain returns when every accepted call has been delivered, or the grace period is over.
func (s *Server) drain(public *grpc.Server, web *http.Server) {
	logger, gate := s.config.Logger, s.guard.Gate
	idle := gate.Close()
	s.health.Shutdown()
	for _, o := range s.offers {
		if o.draining != nil {
			o.draining()
		}
	}
	logger.Info("draining", "open_calls", gate.Open(), "grace", s.config.Grace.String())
	ctx, cancel := context.WithTimeout(context.Background(), s.config.Grace)
	defer cancel()

	var ports sync.WaitGroup
	ports.Go(func() {
		select {
		case <-idle:
		case <-ctx.Done():
		case <-time.After(announcement):
		}
		// A watch needs a moment to send NOT_SERVING before it is ended.
		defer time.AfterFunc(100*time.Millisecond, s.health.endWatches).Stop()
		public.GracefulStop()
	})
	// The HTTP port stays open while calls run, so that /healthz and /metrics can show the drain.
	ports.Go(func() {
		select {
		case <-idle:
			_ = web.Shutdown(ctx) // it fails only when the grace period ends
		case <-ctx.Done():
		}
	})
	delivered := make(chan struct{})
	go func() {
		ports.Wait()
		close(delivered)
	}()
	select {
	case <-delivered:
	case <-ctx.Done():
	case <-s.closed:
	}
	if ctx.Err() != nil {
		logger.Warn("the grace period is over; cutting the calls that remain", "open_calls", gate.Open())
	}
}
