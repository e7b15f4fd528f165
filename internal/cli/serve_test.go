package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// configureServe goes as far as `rubeola serve` does before it opens a port.
func configureServe(arguments string) (options *serveOptions, logs string, err error) {
	options = new(serveOptions)
	flags := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	options.declare(flags)
	if err := flags.Parse(strings.Fields(arguments)); err != nil {
		return nil, "", err
	}
	if err := fillFromEnvironment(flags); err != nil {
		return nil, "", err
	}
	var out bytes.Buffer
	if options.config, err = options.configure(&out); err == nil {
		err = checkExposure(options, options.config)
	}
	return options, out.String(), err
}

func secretFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestServeFlagsWinOverTheEnvironment(t *testing.T) {
	t.Setenv("RUBEOLA_MAX_ROWS", "1e3")
	t.Setenv("RUBEOLA_MAX_STARTS", "5")
	t.Setenv("RUBEOLA_BACKEND", "interpreter")
	t.Setenv("RUBEOLA_QUEUE", "")
	options, _, err := configureServe("--max-starts 7 --max-message-bytes 2MiB")
	if err != nil {
		t.Fatal(err)
	}
	c := options.config
	if c.Env.Limits.Rows != 1000 || c.Env.Limits.Starts != 7 || !c.Env.Interpret || c.Queue != 256 || c.MaxMessageBytes != 2<<20 {
		t.Errorf("got %+v", c)
	}
	if options.grpcAddress != "127.0.0.1:50051" || options.httpAddress != "127.0.0.1:8080" {
		t.Errorf("the default addresses are %s and %s", options.grpcAddress, options.httpAddress)
	}
	t.Setenv("RUBEOLA_WORKERS", "many")
	if _, _, err := configureServe(""); err == nil || !strings.Contains(err.Error(), "RUBEOLA_WORKERS") {
		t.Errorf("got %v", err)
	}
}

func TestServeRefusesBadSettings(t *testing.T) {
	for arguments, want := range map[string]string{
		"--workers 0":                             "--workers",
		"--max-rows 1.5":                          "whole number",
		"--max-rows NaN":                          "whole number",
		"--grace -1s":                             "negative",
		"--backend fast":                          "machine or interpreter",
		"--log-level loud":                        "--log-level",
		"--log-format xml":                        "--log-format",
		"--grpc-address 50051":                    "HOST:PORT",
		"--grpc-address :50051":                   "--allow-unauthenticated",
		"--http-address 0.0.0.0:8080":             "--allow-unauthenticated",
		"--grpc-address [::]:0":                   "--allow-unauthenticated",
		"--tls-cert cert.pem":                     "--tls-key",
		"--tls-client-ca ca.pem":                  "--tls-cert",
		"--token-file " + secretFile(t, "# a\n"):  "holds no token",
		"--token-file " + secretFile(t, "a\nb c"): "line 2",
	} {
		if _, _, err := configureServe(arguments); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", arguments, err, want)
		}
	}
}

func TestServeWarnsOfExposure(t *testing.T) {
	for arguments, want := range map[string]string{
		"--grpc-address :0 --allow-unauthenticated":                 "NO AUTHENTICATION",
		"--http-address :0 --token-file " + secretFile(t, "secret"): "NO TLS",
		"--grpc-address [::1]:0 --http-address localhost:0":         "",
	} {
		_, logs, err := configureServe(arguments)
		if err != nil || !strings.Contains(logs, want) || (want == "" && logs != "") {
			t.Errorf("%s: got %v and logs %q, want %q", arguments, err, logs, want)
		}
	}
}

func TestTokenFileAsEditorsSaveIt(t *testing.T) {
	for _, content := range []string{"a\nb", "\ufeffa\r\n\r\n# old\r\n b \r\n", "\xff\xfea\x00\r\x00\n\x00b\x00"} {
		if tokens, err := readTokenFile(secretFile(t, content)); err != nil || !slices.Equal(tokens, []string{"a", "b"}) {
			t.Errorf("%q: got %q, %v", content, tokens, err)
		}
	}
}
