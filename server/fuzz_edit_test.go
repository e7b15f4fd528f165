package server

import (
	"math"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/rubeola-project/rubeola/internal/harness"
)

var (
	awkwardNumbers = []float64{
		0, 1, 2, 3, 0.5, 0.1, 0.999999, 6, 12, 100, 1e-3, 1e-9, 1e-17, 1e-300, 5e-324, 1e6, 1e9, 1e17, 1e19, 1e300,
		math.MaxFloat64, -1, -1e-9, -1e300, math.NaN(), math.Inf(1), math.Inf(-1),
	}
	awkwardCounts = []uint32{0, 1, 2, 3, 4, 7, 20, 64, 199, 1 << 16, 1<<31 - 1, 1 << 31, math.MaxUint32 - 1, math.MaxUint32}
	awkwardWords  = []string{
		"", "S", "E", "I", "R", "N", "V1", "cases", "effective_r", "I[*]", "I[1]", "I[0]", "I[old]", "S[next]", "I[", "young", "1", "t", "é\x00",
		"beta", "gamma", "mu", "v", "v[old]", "C", "births", "death_rate", "recovery_rate", "recovery_rate[1]", "transmission_rate",
		"vaccination_rate", "dose_interval", "seasonal_phase", "population", "round.fraction", "visit.count", "two_dose",
		"initial.S", "initial.I", "initial.I[1]", "reporting_fraction", "reporting_fraction[0]", "reporting_fraction[9]",
		"0", "-I", "1 / 0", "1 / (t - 1)", "I * I", "sqrt(-S)", "log(I - 1)", "exp(S)", "S ^ I", "1e300 * I", "floor(t) * I", "mod(t, 0)",
		"I > 1 ? -I : S", "mod(t, 1e-9) < 5e-10 ? I : 0", "t > beta ? I : 0", "delay(I, 0)", "delay(I, 1e-12)", "delay(delay(I, 1), gamma)",
		"integral(I, 1)", "delay(I, t)", "sum(I)", "dot(C, dot(C, I))", "min(S, I) * abs(sin(t))",
	}
)

// edited returns a copy of the call with a field changed for each four bytes of the script.
func edited(call harness.Call, script []byte) harness.Call {
	call.Request = proto.Clone(call.Request)
	for edit := range slices.Chunk(script[:min(len(script), 48)], 4) {
		if places := placesIn(call.Request.ProtoReflect()); len(edit) == 4 && len(places) > 0 {
			places[(int(edit[0])<<8|int(edit[1]))%len(places)].change(int(edit[2]), int(edit[3]))
		}
	}
	return call
}

// place is a field of one message in a request.
type place struct {
	message protoreflect.Message
	field   protoreflect.FieldDescriptor
}

func placesIn(message protoreflect.Message) (places []place) {
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		places = append(places, place{message, field})
		switch value := message.Get(field); {
		case !message.Has(field), field.Message() == nil:
		case field.IsMap():
			for _, key := range keysOf(value.Map()) {
				if field.MapValue().Message() != nil {
					places = append(places, placesIn(value.Map().Get(key).Message())...)
				}
			}
		case field.IsList():
			for j := range value.List().Len() {
				places = append(places, placesIn(value.List().Get(j).Message())...)
			}
		default:
			places = append(places, placesIn(value.Message())...)
		}
	}
	return places
}

func keysOf(entries protoreflect.Map) []protoreflect.MapKey {
	var names []string
	for key := range entries.Range {
		names = append(names, key.String())
	}
	slices.Sort(names)
	keys := make([]protoreflect.MapKey, len(names))
	for i, name := range names {
		keys[i] = protoreflect.ValueOfString(name).MapKey()
	}
	return keys
}

// change clears, sets or extends the field. The action also picks an element, and the choice a value.
func (p place) change(action, choice int) {
	which := action / 8
	switch {
	case action%8 == 0:
		p.message.Clear(p.field)
	case p.field.IsMap():
		entries := p.message.Mutable(p.field).Map()
		key := protoreflect.ValueOfString(pick(awkwardWords, which)).MapKey()
		if keys := keysOf(entries); action%8 > 2 && len(keys) > 0 {
			key = pick(keys, which)
		}
		entries.Set(key, awkward(p.field.MapValue(), choice, entries.NewValue()))
	case p.field.IsList():
		list := p.message.Mutable(p.field).List()
		switch value := awkward(p.field, choice, list.NewElement()); {
		case list.Len() == 0, action%8 == 1:
			list.Append(value)
		case action%8 == 2:
			list.Truncate(list.Len() - 1)
		case p.field.Message() != nil:
			proto.Merge(value.Message().Interface(), list.Get(which%list.Len()).Message().Interface())
			list.Append(value)
		default:
			list.Set(which%list.Len(), value)
		}
	default:
		p.message.Set(p.field, awkward(p.field, choice, p.message.NewField(p.field)))
	}
}

// awkward returns a value of the field's kind; for a message, the empty one given.
func awkward(field protoreflect.FieldDescriptor, choice int, empty protoreflect.Value) protoreflect.Value {
	switch field.Kind() {
	case protoreflect.DoubleKind:
		return protoreflect.ValueOf(pick(awkwardNumbers, choice))
	case protoreflect.Uint32Kind:
		return protoreflect.ValueOf(pick(awkwardCounts, choice))
	case protoreflect.StringKind:
		return protoreflect.ValueOf(pick(awkwardWords, choice))
	case protoreflect.BoolKind:
		return protoreflect.ValueOf(choice%2 == 1)
	case protoreflect.EnumKind:
		return protoreflect.ValueOf(protoreflect.EnumNumber(choice%(field.Enum().Values().Len()+2) - 1))
	}
	return empty
}

func pick[T any](values []T, choice int) T { return values[choice%len(values)] }
