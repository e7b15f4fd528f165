package cli

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"
)

// probeHealth asks /healthz of the server that the same options would start. It is the image's health
// check, since the image holds no other program.
func probeHealth(ctx context.Context, options *serveOptions) error {
	host, port, err := net.SplitHostPort(options.httpAddress)
	if err != nil {
		return fmt.Errorf("--probe needs an --http-address of the form HOST:PORT, not %q", options.httpAddress)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	own, err := loadServerTLS(options.certFile, options.keyFile, "")
	if err != nil {
		return err
	}
	scheme, transport := "http", &http.Transport{DisableKeepAlives: true}
	if own != nil {
		// The certificate need not name loopback, so it is matched against the server's own file instead.
		scheme, transport.TLSClientConfig = "https", &tls.Config{
			InsecureSkipVerify: true,
			VerifyConnection: func(state tls.ConnectionState) error {
				if !bytes.Equal(state.PeerCertificates[0].Raw, own.Certificates[0].Certificate[0]) {
					return errors.New("the server's certificate is not the one in --tls-cert")
				}
				return nil
			},
		}
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, scheme+"://"+net.JoinHostPort(host, port)+"/healthz", nil)
	if err != nil {
		return err
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return fmt.Errorf("the server is not answering: %w", err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the server is not serving: /healthz gave %s", response.Status)
	}
	return nil
}
