package scenario

import (
	"reflect"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/regent-auth/regent/internal/schema"
)

// A pairing is one entry of a many-to-many relation, as the file lists it.
type pairing struct {
	rel      *schema.Relation
	from, to *Row
	at       *yaml.Node
}

// A pair is a row of a junction table, read from the side of one column.
type pair struct{ table, column, from, to string }

// paired reports whether the junction has a live row for the two keys, be it
// listed in a many-to-many relation or written as a row of its own.
func (s *Scenario) paired(j *schema.Junction, from, to schema.Value) bool {
	return s.pairs[pair{j.Table, j.From.Name, from.Text(), to.Text()}] || slices.ContainsFunc(s.rows[j.Type], func(row *Row) bool {
		return sameKey(row.read(j.From), from) && sameKey(row.read(j.To), to) && !j.SoftDelete.MarksDeleted(row.value.UnsafePointer())
	})
}

// fillJunctions runs once every row has its foreign keys. Where rules can read
// a junction's rows, it adds those that the file only implies.
func (r *reader) fillJunctions() {
	records := map[reflect.Type]*schema.Record{}
	for _, model := range r.Models {
		gather(records, schema.Of(schema.Handle(model)).Record)
	}
	for _, p := range r.pairings {
		j, from, to := p.rel.Junction, p.from.read(p.rel.From), p.to.read(p.rel.To)
		if record := records[j.Type]; record != nil && !r.paired(j, from, to) {
			row := r.newRow(record)
			r.makeUpKey(row, "", p.at)
			r.set(row, j.From, from.Text(), p.at)
			r.set(row, j.To, to.Text(), p.at)
		}
		r.pairs[pair{j.Table, j.From.Name, from.Text(), to.Text()}] = true
		r.pairs[pair{j.Table, j.To.Name, to.Text(), from.Text()}] = true
	}
}

// gather adds record, and all that its relations lead to.
func gather(records map[reflect.Type]*schema.Record, record *schema.Record) {
	if records[record.Type] == nil {
		records[record.Type] = record
		for _, rel := range record.Relations {
			gather(records, rel.Target)
		}
	}
}
