// Apidoc writes the API reference from the comments in a set of proto files.
//
//	buf build --as-file-descriptor-set -o - | go run ./tools/apidoc docs/api.md
package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
)

const apiPackage = "rubeola.v1"

// readingOrder lists the files that come first. Any others follow by name.
var readingOrder = []string{
	"service", "model", "builtin", "custom", "simulate", "reproduction", "fit", "control", "equilibria", "thresholds", "sweep", "catalog",
}

const preamble = `# API reference

<!-- Generated from the comments in proto/ by ` + "`make generate`" + `. Edit those, not this. -->

These are the calls and messages of ` + "`" + apiPackage + "`" + `. The same field names serve in gRPC, in JSON over HTTP and in
the [command line](command-line.md)'s request files. An *optional* field tells unset, which takes the default, from zero.
`

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: apidoc OUTPUT < DESCRIPTOR_SET")
		os.Exit(2)
	}
	if err := run(os.Stdin, os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "apidoc:", err)
		os.Exit(1)
	}
}

func run(descriptors io.Reader, output string) error {
	raw, err := io.ReadAll(descriptors)
	if err != nil {
		return err
	}
	var set descriptorpb.FileDescriptorSet
	if err := proto.Unmarshal(raw, &set); err != nil {
		return err
	}
	registry, err := protodesc.NewFiles(&set)
	if err != nil {
		return err
	}
	var files []protoreflect.FileDescriptor
	registry.RangeFilesByPackage(apiPackage, func(file protoreflect.FileDescriptor) bool {
		files = append(files, file)
		return true
	})
	if len(files) == 0 {
		return errors.New("the descriptor set has no file of " + apiPackage)
	}
	slices.SortFunc(files, func(a, b protoreflect.FileDescriptor) int {
		return cmp.Or(rank(a)-rank(b), cmp.Compare(a.Path(), b.Path()))
	})

	var p page
	p.contents(files)
	for _, file := range files {
		p.file(file)
	}
	return os.WriteFile(output, []byte(preamble+p.String()), 0o666)
}

func rank(file protoreflect.FileDescriptor) int {
	if i := slices.Index(readingOrder, strings.TrimSuffix(path.Base(file.Path()), ".proto")); i >= 0 {
		return i
	}
	return len(readingOrder)
}
