// Command load measures the built server from outside. Each measurement starts a server of its own on
// loopback and stops by itself. The targets in mk/platform.mk run it from the root of the repository.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"slices"

	"github.com/rubeola-project/rubeola/internal/harness"
)

var (
	binary    = flag.String("binary", "bin/rubeola", "the server")
	ghzBinary = flag.String("ghz", "bin/tools/ghz", "the load generator")
	duration  = flag.Duration("duration", 0, "length of the soak, or of each ghz run, in place of the usual one")
)

// Series of the server's /metrics.
const (
	processorSeconds = "process_cpu_seconds_total"
	residentBytes    = "process_resident_memory_bytes"
	openCalls        = "rubeola_open_calls"
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	measure := map[string]func() error{
		"ghz": loadMainRPCs, "rate": compareWithEmptyHandler, "stream": measureStreams, "cancel": measureCancellation, "soak": soak,
	}[flag.Arg(0)]
	if measure == nil || flag.NArg() != 1 {
		log.Fatal("usage: load [flags] ghz|rate|stream|cancel|soak")
	}
	if err := measure(); err != nil {
		log.Fatal(err)
	}
}

func serve(flags ...string) (*harness.Server, error) {
	return harness.Start(harness.Serve(*binary, flags...))
}

// quantile returns the value at that level, and zero if there are none.
func quantile[T cmp.Ordered](values []T, level float64) (value T) {
	if len(values) == 0 {
		return value
	}
	return slices.Sorted(slices.Values(values))[int(level*float64(len(values)-1)+0.5)]
}

// heading starts a Markdown table.
func heading(columns ...string) {
	fmt.Println()
	for _, column := range columns {
		fmt.Printf("| %s ", column)
	}
	fmt.Println("|")
	for range columns {
		fmt.Print("|---")
	}
	fmt.Println("|")
}
