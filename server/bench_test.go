package server

import (
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/rubeola-project/rubeola/internal/harness"
)

// BenchmarkSmallCalls makes the calls of `make bench-ghz` in one process, for profiling.
func BenchmarkSmallCalls(b *testing.B) {
	s := must(New(Config{}))
	defer s.Close()
	conn := must(grpc.NewClient("passthrough:///in-process", grpc.WithContextDialer(s.Dial), grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()
	for _, name := range []string{"r0-small", "simulate-small"} {
		call := must(harness.GHZCall("../test/load/ghz/" + name + ".json"))
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := call.GRPC(b.Context(), conn).Discard(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
