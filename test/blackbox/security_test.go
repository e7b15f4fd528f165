//go:build unix

package blackbox

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"

	"github.com/rubeola-project/rubeola/internal/harness"
)

func file(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// authorized adds authorization headers to each HTTP request.
type authorized []string

func (a authorized) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header["Authorization"] = a
	return (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
}

// listServices asks one version of reflection. The versions' messages are the same on the wire.
func listServices(ctx context.Context, conn *grpc.ClientConn, version string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true, ClientStreams: true},
		"/grpc.reflection."+version+".ServerReflection/ServerReflectionInfo")
	if err != nil {
		return err
	}
	// A failure to send shows on receiving.
	_ = stream.SendMsg(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}})
	return stream.RecvMsg(new(reflectionpb.ServerReflectionResponse))
}

func TestTokensGuardEverythingButHealth(t *testing.T) {
	s := serve(t, "--token-file", file(t, []byte("# two teams\nsecret-one\nsecret-two\n")), "--log-level", "debug")
	for name, c := range map[string]struct {
		header   authorized
		accepted bool
	}{
		"first":     {authorized{"Bearer secret-one"}, true},
		"second":    {authorized{"bearer secret-two"}, true},
		"none":      {},
		"empty":     {header: authorized{"Bearer"}},
		"wrong":     {header: authorized{"Bearer secret-six"}},
		"prefix":    {header: authorized{"Bearer secret-on"}},
		"longer":    {header: authorized{"Bearer secret-one1"}},
		"comment":   {header: authorized{"Bearer # two teams"}},
		"no scheme": {header: authorized{"secret-one"}},
		"basic":     {header: authorized{"Basic secret-one"}},
		"two":       {header: authorized{"Bearer secret-one", "Bearer secret-six"}},
	} {
		ctx := metadata.NewOutgoingContext(patient(t), metadata.MD{"authorization": c.header})
		s.web.Transport = c.header
		code, httpStatus, calls := codes.Unauthenticated, 401, harness.Small()
		if c.accepted {
			code, httpStatus, calls = codes.OK, 200, []harness.Call{smallCall, harness.Rows(2)}
		}
		for port, open := range s.ports() {
			for _, call := range calls {
				expect(t, name+" "+port+call.Path(), open(ctx, call).Discard(), code, "")
			}
		}
		for _, version := range []string{"v1", "v1alpha"} {
			expect(t, name+" reflection "+version, listServices(ctx, s.conn, version), code, "")
		}
		for path, want := range map[string]int{"/metrics": httpStatus, "/openapi.json": httpStatus, "/healthz": 200} {
			if got, _ := s.get(path); got != want {
				t.Errorf("%s: %s gave %d, want %d", name, path, got, want)
			}
		}
		_, err := healthpb.NewHealthClient(s.conn).Check(ctx, &healthpb.HealthCheckRequest{})
		expect(t, name+" health", err, codes.OK, "")
	}
	s.Kill()
	if logs := s.Logs(); strings.Contains(logs, "secret") || !strings.Contains(logs, "UNAUTHENTICATED") {
		t.Error("the log should show the refusals, and no token")
	}
}

func TestLogsHoldNoCaseData(t *testing.T) {
	s := serve(t, "--log-level", "debug")
	call := harness.NewCall("Fit", `{"model": {"seasonal_seir": {}}, "estimate": [{"name": "births"}],
		"observations": [{"output": "ward_seven", "times": [1, 2], "values": [86753091, 86753092]}]}`)
	for name, open := range s.ports() {
		expect(t, name, open(patient(t), call).Discard(), codes.InvalidArgument, "ward_seven")
	}
	s.Kill()
	if logs := s.Logs(); strings.Contains(logs, "ward_seven") || strings.Contains(logs, "8675309") || strings.Count(logs, "INVALID_ARGUMENT") != 2 {
		t.Error("the log should show both calls, and nothing of their content")
	}
}

// identity is a certificate for loopback, with its key.
type identity struct {
	tls.Certificate
	certFile, keyFile string
}

// issue signs with the authority, or makes an authority if that is nil.
func issue(t *testing.T, authority *identity, lifetime time.Duration) *identity {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		NotBefore: time.Now().Add(-24 * time.Hour), NotAfter: time.Now().Add(lifetime),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: authority == nil, BasicConstraintsValid: true,
	}
	template.Subject.CommonName = rand.Text()
	parent, signer := template, any(key)
	if authority != nil {
		parent, signer = authority.Leaf, authority.PrivateKey
	}
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer))})
	private := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))})
	return &identity{must(tls.X509KeyPair(certificate, private)), file(t, certificate), file(t, private)}
}

// over returns the same server as a client sees it that trusts the authority and has the identity, if any.
func (s *server) over(authority, own *identity) *server {
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AddCert(authority.Leaf)
	if own != nil {
		// Certificates would be held back when the server does not list its authority.
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own.Certificate, nil }
	}
	conn := must(s.Dial(grpc.WithTransportCredentials(credentials.NewTLS(config))))
	s.t.Cleanup(func() { conn.Close() })
	transport := &http.Transport{TLSClientConfig: config, DisableKeepAlives: true, ForceAttemptHTTP2: true}
	return &server{s.Server, s.t, conn, &http.Client{Transport: transport}, "https://" + s.HTTP}
}

func (s *server) expectRefusal(who string) {
	s.t.Helper()
	for name, open := range s.ports() {
		if open(patient(s.t), smallCall).Discard() == nil {
			s.t.Errorf("%s was served on %s", who, name)
		}
	}
	if listServices(patient(s.t), s.conn, "v1") == nil {
		s.t.Errorf("%s was served reflection", who)
	}
	if code, _ := s.get("/metrics"); code == 200 {
		s.t.Errorf("%s was served /metrics", who)
	}
}

func TestTLS(t *testing.T) {
	authority := issue(t, nil, time.Hour)
	own := issue(t, authority, time.Hour)
	s := serve(t, "--tls-cert", own.certFile, "--tls-key", own.keyFile)
	for _, open := range s.over(authority, nil).ports() {
		s.answer(open, harness.Rows(1025))
	}
	s.expectRefusal("a client in plain text")
	s.over(issue(t, nil, time.Hour), nil).expectRefusal("a client that trusts another authority")
}

func TestMutualTLS(t *testing.T) {
	authority := issue(t, nil, time.Hour)
	own := issue(t, authority, time.Hour)
	flags := []string{"--tls-cert", own.certFile, "--tls-key", own.keyFile, "--tls-client-ca", authority.certFile}
	s := serve(t, flags...)
	for _, open := range s.over(authority, issue(t, authority, time.Hour)).ports() {
		s.answer(open, smallCall)
	}
	s.over(authority, nil).expectRefusal("a client without a certificate")
	s.over(authority, issue(t, authority, -time.Hour)).expectRefusal("an expired certificate")
	s.over(authority, issue(t, issue(t, nil, time.Hour), time.Hour)).expectRefusal("a stranger's certificate")
	if err := s.probe(flags...); err != nil {
		t.Errorf("the probe, which has no client certificate: %v", err)
	}
}

func TestServerWillNotStartOpenByAccident(t *testing.T) {
	for want, flags := range map[string][]string{
		"--allow-unauthenticated": {"--grpc-address", ":0"},
		"holds no token":          {"--token-file", file(t, []byte("\n"))},
		"no such file":            {"--token-file", filepath.Join(t.TempDir(), "absent")},
		"--tls-key":               {"--tls-cert", file(t, nil)},
	} {
		output, err := harness.Serve(binary, flags...).CombinedOutput()
		if err == nil || !strings.Contains(string(output), want) {
			t.Errorf("%v: got %q, %v", flags, output, err)
		}
	}
}
