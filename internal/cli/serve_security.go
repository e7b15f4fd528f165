package cli

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"

	"github.com/rubeola-project/rubeola/internal/text"
	"github.com/rubeola-project/rubeola/server"
)

// readTokenFile takes one token a line, and skips blank lines and comments. No error quotes a line.
func readTokenFile(path string) ([]string, error) {
	content, err := readSecretFile(path)
	if err != nil {
		return nil, err
	}
	var tokens []string
	for i, line := range strings.Split(string(content), "\n") {
		token := strings.TrimSpace(line)
		if token == "" || strings.HasPrefix(token, "#") {
			continue
		}
		if strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, fmt.Errorf("%s, line %d: a token must be printable ASCII without spaces", path, i+1)
		}
		tokens = append(tokens, token)
	}
	if len(tokens) == 0 {
		return nil, fmt.Errorf("%s holds no token", path)
	}
	return tokens, nil
}

// readSecretFile returns a token or PEM file as UTF-8, however its editor saved it.
func readSecretFile(path string) ([]byte, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	content, err := text.Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return []byte(content), nil
}

// loadServerTLS returns nil when no file is named.
func loadServerTLS(certFile, keyFile, clientCAFile string) (*tls.Config, error) {
	if certFile == "" && keyFile == "" && clientCAFile == "" {
		return nil, nil
	}
	if certFile == "" || keyFile == "" {
		return nil, usagef("TLS needs both --tls-cert and --tls-key")
	}
	chain, err := readSecretFile(certFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert: %w", err)
	}
	key, err := readSecretFile(keyFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-key: %w", err)
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	if clientCAFile == "" {
		return config, nil
	}
	authorities, err := readSecretFile(clientCAFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-client-ca: %w", err)
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("--tls-client-ca: %s holds no PEM certificate", clientCAFile)
	}
	return config, nil
}

// checkExposure refuses, before any port is opened, to let the network in unasked.
func checkExposure(options *serveOptions, config server.Config) error {
	ports := [][2]string{{"--grpc-address", options.grpcAddress}}
	if options.servesHTTP() {
		ports = append(ports, [2]string{"--http-address", options.httpAddress})
	}
	authenticated := len(config.Tokens) > 0 || options.clientCAFile != ""
	for _, port := range ports {
		flag, address := port[0], port[1]
		host, _, err := net.SplitHostPort(address)
		if err != nil {
			return usagef("%s must be HOST:PORT, not %q", flag, address)
		}
		switch ip, _ := netip.ParseAddr(host); {
		case ip.IsLoopback(), strings.EqualFold(host, "localhost"):
		case !authenticated && !options.allowUnauthenticated:
			return usagef("%s %s would let anyone on the network use this server: "+
				"give --token-file or --tls-client-ca, or else --allow-unauthenticated (RUBEOLA_ALLOW_UNAUTHENTICATED=true)", flag, address)
		case !authenticated:
			config.Logger.Warn("NO AUTHENTICATION: anyone who can reach this address can use the server", "address", address)
		case config.TLS == nil:
			config.Logger.Warn("NO TLS: tokens and data cross the network in the clear", "address", address)
		}
	}
	return nil
}
