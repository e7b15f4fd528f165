package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"
)

func TestAFileOutsideTheReadingOrderIsDocumented(t *testing.T) {
	var set descriptorpb.FileDescriptorSet
	if err := prototext.Unmarshal([]byte(`file {
		name: "rubeola/v1/later.proto" package: "rubeola.v1" syntax: "proto3"
		message_type { name: "Note" field { name: "lines" number: 1 label: LABEL_REPEATED type: TYPE_STRING } }
		service { name: "Notes" method { name: "Watch" input_type: "Note" output_type: "Note" server_streaming: true } }
		source_code_info { location { path: [4, 0, 2, 0] span: [0, 0, 0] leading_comments: " Either a || b,\n or neither.\n" } }
	}`), &set); err != nil {
		t.Fatal(err)
	}
	raw, err := proto.Marshal(&set)
	if err != nil {
		t.Fatal(err)
	}
	output := filepath.Join(t.TempDir(), "api.md")
	if err := run(bytes.NewReader(raw), output); err != nil {
		t.Fatal(err)
	}
	page, _ := os.ReadFile(output)
	for _, want := range []string{"stream of [Note](#note)", "| `lines` | list of string | Either a \\|\\| b, or neither. |"} {
		if !strings.Contains(string(page), want) {
			t.Errorf("the page lacks %q:\n%s", want, page)
		}
	}
	if err := run(strings.NewReader(""), output); err == nil {
		t.Error("an empty set, which is what a failed buf leaves, replaced the page")
	}
}
