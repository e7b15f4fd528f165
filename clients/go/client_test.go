package rubeola_test

import (
	"context"
	"crypto/tls"
	"errors"
	"slices"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
)

func TestARefusalNamesEveryField(t *testing.T) {
	refusal, _ := status.New(codes.InvalidArgument, "2 faults").WithDetails(&errdetails.BadRequest{
		FieldViolations: []*errdetails.BadRequest_FieldViolation{{Field: "a", Description: "is low"}, {Field: "b[1]", Description: "is high"}},
	})
	_, err := (&script{r0: func(context.Context, int32) error { return refusal.Err() }}).client(t).ComputeR0(t.Context(), nil)
	got, ok := errors.AsType[*rubeola.Error](err)
	if !ok || !slices.Equal(got.Faults, []rubeola.Fault{{Field: "a", Problem: "is low"}, {Field: "b[1]", Problem: "is high"}}) {
		t.Fatalf("got %#v", err)
	}
	if !strings.Contains(err.Error(), "b[1]: is high") || len(status.Convert(err).Details()) != 1 {
		t.Errorf("the text or the status lost the details: %v", err)
	}
}

func TestOnlyUnavailableIsRetriedAndNotForEver(t *testing.T) {
	t.Parallel()
	for code, want := range map[codes.Code]int32{codes.Unavailable: 6, codes.ResourceExhausted: 1, codes.Internal: 1} {
		s := &script{r0: func(context.Context, int32) error { return status.Error(code, "no") }}
		if _, err := s.client(t).ComputeR0(t.Context(), nil); status.Code(err) != code || s.calls.Load() != want {
			t.Errorf("%v: %d calls gave %v; want %d", code, s.calls.Load(), err, want)
		}
	}
}

func TestCancellingEndsTheRetries(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := &script{r0: func(context.Context, int32) error {
		cancel()
		return status.Error(codes.Unavailable, "no")
	}}
	if _, err := s.client(t).ComputeR0(ctx, nil); !errors.Is(err, context.Canceled) || s.calls.Load() != 1 {
		t.Errorf("%d calls gave %v", s.calls.Load(), err)
	}
}

func TestCallsSpreadOverReplicasAndOutliveOne(t *testing.T) {
	var first, second script
	a, stopFirst := first.listen(t)
	b, _ := second.listen(t)
	client := connect(t, a+", "+b)
	call := func() {
		t.Helper()
		if _, err := client.ComputeR0(t.Context(), nil); err != nil {
			t.Fatal(err)
		}
	}
	for calls := 0; min(first.calls.Load(), second.calls.Load()) < 10; calls++ {
		if calls == 10_000 {
			t.Fatalf("the replicas got %d and %d calls", first.calls.Load(), second.calls.Load())
		}
		call()
	}
	stopFirst()
	for range 20 {
		call()
	}
}

func TestMutualTLSAndToken(t *testing.T) {
	t.Parallel()
	certificate, trusted := selfSigned(t)
	own := []tls.Certificate{certificate}
	s := &script{r0: func(ctx context.Context, _ int32) error {
		if got := metadata.ValueFromIncomingContext(ctx, "authorization"); !slices.Equal(got, []string{"Bearer sesame"}) {
			return status.Error(codes.Unauthenticated, "no token")
		}
		return nil
	}}
	address, _ := s.listen(t, grpc.Creds(credentials.NewTLS(&tls.Config{
		Certificates: own, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert,
	})))
	mutual := &tls.Config{RootCAs: trusted, Certificates: own}
	for _, c := range []struct {
		address, token string
		tls            *tls.Config
		want           codes.Code
	}{
		{address, "sesame", mutual, codes.OK},
		{address + "," + address, "sesame", mutual, codes.OK},
		{address, "", mutual, codes.Unauthenticated},
		{address, "sesame", &tls.Config{Certificates: own}, codes.Unavailable},
	} {
		_, err := connect(t, c.address, rubeola.WithTLS(c.tls), rubeola.WithToken(c.token)).ComputeR0(t.Context(), nil)
		if status.Code(err) != c.want {
			t.Errorf("%s with token %q gave %v; want %v", c.address, c.token, err, c.want)
		}
	}
}

func TestNewRefusesWhatCouldNeverConnect(t *testing.T) {
	for _, address := range []string{"", "localhost", "localhost:", "http://localhost:8080", "localhost:1,,localhost:2"} {
		if _, err := rubeola.New(address); err == nil {
			t.Errorf("%q was accepted", address)
		}
	}
	if _, err := rubeola.New("localhost:1", rubeola.WithToken("sesame\n")); err == nil || strings.Contains(err.Error(), "sesame") {
		t.Errorf("a token with a line end gave %v", err)
	}
}
