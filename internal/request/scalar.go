package request

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/internal/spelling"
)

// scalarValue reads a node as the type that the field has.
func scalarValue(n *node, field protoreflect.FieldDescriptor) (protoreflect.Value, error) {
	switch field.Kind() {
	case protoreflect.StringKind:
		if n.kind != scalar {
			return protoreflect.Value{}, fmt.Errorf("must be text, not %s", n.describe())
		}
		return protoreflect.ValueOfString(n.text), nil
	case protoreflect.DoubleKind:
		x, err := number(n)
		return protoreflect.ValueOfFloat64(x), err
	case protoreflect.Uint32Kind:
		x, err := number(n)
		if err != nil || x != math.Trunc(x) || x < 0 || x > math.MaxUint32 {
			return protoreflect.Value{}, fmt.Errorf("must be a whole number from 0 to %d, not %s", uint32(math.MaxUint32), n.describe())
		}
		return protoreflect.ValueOfUint32(uint32(x)), nil
	case protoreflect.BoolKind:
		switch strings.ToLower(n.text) {
		case "true", "yes", "on":
			return protoreflect.ValueOfBool(true), nil
		case "false", "no", "off":
			return protoreflect.ValueOfBool(false), nil
		}
		return protoreflect.Value{}, fmt.Errorf("must be true or false, not %s", n.describe())
	case protoreflect.EnumKind:
		return choice(n, field.Enum())
	}
	return protoreflect.Value{}, fmt.Errorf("a field of type %v cannot be read from a file", field.Kind())
}

var (
	decimal = regexp.MustCompile(`^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	// What is left of 450,000 once a list has split it at the comma.
	thousandsGroup = regexp.MustCompile(`^0\d\d$`)
)

// number reads decimal notation only, so 010 is ten and not YAML's octal eight.
func number(n *node) (float64, error) {
	s := strings.ReplaceAll(strings.TrimSpace(n.text), "−", "-")
	switch strings.ToLower(s) {
	case ".nan", "nan":
		return math.NaN(), nil
	case ".inf", "+.inf", "inf", "infinity":
		return math.Inf(1), nil
	case "-.inf", "-inf", "-infinity":
		return math.Inf(-1), nil
	}
	if thousandsGroup.MatchString(s) {
		return 0, fmt.Errorf("%s looks like the end of a larger number; write numbers without thousands separators", s)
	}
	if !decimal.MatchString(s) {
		return 0, errors.New("must be a number, not " + n.describe() + numberHint(s))
	}
	x, err := strconv.ParseFloat(strings.ReplaceAll(s, "_", ""), 64)
	if err != nil {
		return 0, fmt.Errorf("%s is too large a number", n.describe())
	}
	return x, nil
}

func numberHint(s string) string {
	switch {
	case !strings.ContainsAny(s, "0123456789"):
		return ""
	case strings.HasSuffix(s, "%"):
		return "; write a share from 0 to 1, such as 0.82 for 82%"
	case strings.Contains(s, ","):
		return "; use a decimal point and no thousands separators"
	case strings.ContainsAny(s, "/*^"):
		return "; work out the arithmetic, and write powers of ten as in 1.5e-9"
	}
	return ""
}

// choice reads an enum by its full name, its short name or its number.
func choice(n *node, enum protoreflect.EnumDescriptor) (protoreflect.Value, error) {
	word := strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(n.text))
	word = strings.TrimPrefix(word, enumPrefix(enum))
	var names []string
	for i := range enum.Values().Len() {
		value := enum.Values().Get(i)
		name := ShortName(value)
		if word == name || n.text == strconv.Itoa(int(value.Number())) {
			return protoreflect.ValueOfEnum(value.Number()), nil
		}
		if value.Number() != 0 {
			names = append(names, name)
		}
	}
	if guess := spelling.Nearest(word, names); guess != "" {
		return protoreflect.Value{}, fmt.Errorf("unknown choice %s; did you mean %s?", n.describe(), guess)
	}
	return protoreflect.Value{}, fmt.Errorf("must be %s, not %s", listed(names), n.describe())
}

// ShortName is an enum value without its type's prefix: log_normal for NOISE_LOG_NORMAL.
func ShortName(value protoreflect.EnumValueDescriptor) string {
	return strings.TrimPrefix(strings.ToLower(string(value.Name())), enumPrefix(value.Parent()))
}

func enumPrefix(enum protoreflect.Descriptor) string {
	return strings.TrimPrefix(snakeCase(string(enum.Name())), "_") + "_"
}
