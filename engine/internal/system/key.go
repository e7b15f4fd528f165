package system

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"sync"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/model"
)

// digest writes values so that different sequences of them give different bytes.
type digest []byte

var digests = sync.Pool{New: func() any { return new(digest) }}

func (d *digest) numbers(xs ...int) {
	for _, x := range xs {
		*d = binary.AppendVarint(*d, int64(x))
	}
}

func (d *digest) floats(xs ...float64) {
	d.numbers(len(xs))
	for _, x := range xs {
		*d = binary.LittleEndian.AppendUint64(*d, math.Float64bits(x))
	}
}

func (d *digest) texts(texts ...string) {
	bytes := binary.AppendUvarint(*d, uint64(len(texts)))
	for _, text := range texts {
		bytes = append(binary.AppendUvarint(bytes, uint64(len(text))), text...)
	}
	*d = bytes
}

func (d *digest) flags(flags ...bool) {
	for _, flag := range flags {
		if *d = append(*d, 0); flag {
			(*d)[len(*d)-1] = 1
		}
	}
}

// structureKey covers everything that build reads, and none of the values that a Model holds.
func structureKey(spec *model.Model, perGroup []bool, controls []string, limits engine.Limits) string {
	d := digests.Get().(*digest)
	defer digests.Put(d)
	*d = (*d)[:0]
	d.numbers(limits.States, limits.Operations, limits.ExpressionLength, limits.ExpressionDepth)
	d.numbers(len(spec.Compartments), len(spec.Parameters), len(spec.Definitions), len(spec.Flows), len(spec.Matrices))
	d.numbers(len(spec.Schedules), len(spec.Campaigns), len(spec.Importations), len(spec.GroupSizes))
	d.texts(spec.Name, spec.SizeExpression)
	d.texts(spec.Groups...)
	d.texts(spec.Infected...)
	d.texts(controls...)
	for _, c := range spec.Compartments {
		d.texts(c.Name, c.Start)
	}
	for i, p := range spec.Parameters {
		d.texts(p.Name, p.Symbol)
		d.flags(perGroup[i], p.Internal)
		r := rangeOf(p)
		d.floats(r.Lower, r.Upper)
	}
	for _, definition := range spec.Definitions {
		d.texts(definition.Name, definition.Expression)
		d.flags(definition.Internal)
	}
	for _, flow := range spec.Flows {
		d.texts(flow.Source, flow.Target, flow.Rate, flow.Name)
		d.texts(flow.Groups...)
		d.flags(flow.Infection)
	}
	for _, matrix := range spec.Matrices {
		d.texts(matrix.Name)
		d.numbers(len(matrix.Rows))
		for _, row := range matrix.Rows {
			d.floats(row...)
		}
	}
	for _, schedule := range spec.Schedules {
		d.texts(schedule.Parameter)
		d.flags(schedule.Linear)
	}
	for _, c := range spec.Campaigns {
		d.texts(c.Name, c.Source, c.Target)
		d.texts(c.Groups...)
		d.flags(c.Doses != nil)
	}
	for _, importation := range spec.Importations {
		d.texts(importation.Name, importation.Target)
		d.texts(importation.Groups...)
	}
	sum := sha256.Sum256(*d)
	return string(sum[:])
}

func rangeOf(p model.Parameter) model.Range {
	if p.Range == nil {
		return model.Range{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	return *p.Range
}
