package server

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestHTTPAnswers(t *testing.T) {
	f := newFixture(t, Config{MaxMessageBytes: 100_000})
	for _, c := range []struct {
		route, body string
		status      int
		want        string
	}{
		{"POST /v1/r0", `{"skip_elasticities": true}`, 200, `{"r0":15,"time_averaged_r0":0,`},
		{"POST /v1/r0", "\ufeff{}\r\n", 200, `"r0":15`},
		{"POST /v1/r0", "\xff\xfe{\x00}\x00", 200, `"r0":15`},
		{"POST /v1/r0", `{"model": `, 400, "unexpected EOF"},
		{"POST /v1/r0", `{} {}`, 400, "(line 1:4)"},
		{"POST /v1/r0", `{"time": 1, "time": 2}`, 400, "given twice"},
		{"POST /v1/r0", `{"time": "soon"}`, 400, "time"},
		{"POST /v1/r0", `{"model": {"waning_imunity": {}}}`, 400, "waning_immunity"},
		{"POST /v1/r0", `{"time": [], "at_initial_state": 3}`, 400, `{"field":"at_initial_state","description":`},
		{"POST /v1/r0", "time: 1", 400, `{"field":"request","description":`},
		{"POST /v1/r0", "{\xe9}", 400, "0xE9"},
		{"POST /v1/r0?time=3", `{}`, 400, "query"},
		{"POST /v1/simulate", `{"output": []}`, 400, "outputs"},
		{"POST /v1/simulate", `{"outputs": ["x"]}`, 400, `{"code":9,"message":"no such step: x"`},
		{"POST /v1/simulate", `{"outputs": ["a \" b \\"]}`, 400, `"no such step: a \" b \\","details":[]}`},
		{"POST /v1/fit", `{"estimate": [` + strings.Repeat("{},", 20_000) + `{}]}`, 400, "limit of 10000 objects"},
		{"POST /v1/simulate", `{"times": {"points": [` + strings.Repeat("0,", 20_000) + `0]}}`, 400, "limit of 12500 values"},
		{"POST /v1/r0", strings.Repeat(" ", 100_001), 413, "limit of 100000 bytes"},
		{"POST /v1/r0", `{"at_initial_state": true}`, 500, "bug"},
		{"GET /v1/r0", "", 405, "not a route"},
		{"POST /v2/r0", "", 404, "not a route"},
	} {
		response, body := f.fetch(c.route, c.body)
		if response.StatusCode != c.status || !strings.Contains(body, c.want) || !json.Valid([]byte(body)) {
			t.Errorf("%s %.40q: got %d %s, want %d with %s", c.route, c.body, response.StatusCode, body, c.status, c.want)
		}
	}
	if response, _ := f.fetch("POST /v1/r0", "{}", "Sec-Fetch-Site", "cross-site"); response.StatusCode != 403 {
		t.Errorf("a cross-site request got %d", response.StatusCode)
	}
}

func TestHTTPStreamEndsInASummaryOrAnError(t *testing.T) {
	f := newFixture(t, Config{})
	for step, want := range map[string]string{"row": `"summary":{"rows":0`, "x": `{"error":{"code":9,`} {
		response, body := f.fetch("POST /v1/simulate", `{"outputs": ["row", "`+step+`"]}`)
		lines := strings.Split(strings.TrimSuffix(body, "\n"), "\n")
		if response.Header.Get("Content-Type") != "application/x-ndjson" ||
			!strings.HasPrefix(lines[0], `{"result":{"times":[1],`) || !strings.Contains(lines[len(lines)-1], want) {
			t.Errorf("got %v\n%s", response.Header, body)
		}
	}
}

func TestOpenAPIHasARouteForEveryRPC(t *testing.T) {
	_, body := newFixture(t, Config{}).fetch("GET /openapi.json", "")
	var document struct {
		Paths map[string]map[string]struct{ OperationID string }
	}
	if err := json.Unmarshal([]byte(body), &document); err != nil {
		t.Fatal(err)
	}
	routed := map[string]bool{}
	for _, methods := range document.Paths {
		for _, operation := range methods {
			routed[operation.OperationID] = true
		}
	}
	s := must(New(Config{}))
	defer s.Close()
	for service, info := range s.local.GetServiceInfo() {
		for _, method := range info.Methods {
			if strings.HasPrefix(service, "rubeola.") && !routed[method.Name] {
				t.Errorf("%s has no route", method.Name)
			}
		}
	}
}
