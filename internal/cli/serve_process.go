package cli

import (
	"io"
	"os"
	"runtime"

	"google.golang.org/grpc/grpclog"
)

// gRPC's own log would put a line of another format among ours whenever an HTTP client left a stream.
// It can only be replaced before gRPC is used. gRPC's usual variable brings it back.
func init() {
	if os.Getenv("GRPC_GO_LOG_SEVERITY_LEVEL") == "" {
		grpclog.SetLoggerV2(grpclog.NewLoggerV2(io.Discard, io.Discard, io.Discard))
	}
}

// heapFloor is how much more garbage may gather between collections than Go would allow.
const heapFloor = 12 << 20

// collectLessOften holds a block that counts as live heap but, never being touched, takes no memory.
// An idle server's heap is so small that small calls would otherwise start a hundred collections a
// second, and a higher GOGC would multiply a large heap too. Setting GOGC turns this off.
func collectLessOften() (release func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	ballast := make([]byte, heapFloor)
	return func() { runtime.KeepAlive(ballast) }
}
