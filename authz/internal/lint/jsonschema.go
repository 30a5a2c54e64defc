package lint

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/regent-auth/regent/internal/input"
	"github.com/regent-auth/regent/internal/schema"
)

// A jsonSchema is the part of JSON Schema, draft 7, that the input needs.
type jsonSchema struct {
	Dialect     string                 `json:"$schema,omitempty"`
	Ref         string                 `json:"$ref,omitempty"`
	Type        []string               `json:"type,omitempty"`
	Enum        []string               `json:"enum,omitempty"`
	Description string                 `json:"description,omitempty"`
	Properties  map[string]*jsonSchema `json:"properties,omitempty"`
	Additional  *bool                  `json:"additionalProperties,omitempty"`
	Items       *jsonSchema            `json:"items,omitempty"`
	AnyOf       []*jsonSchema          `json:"anyOf,omitempty"`
	Definitions map[string]*jsonSchema `json:"definitions,omitempty"`
}

// Schemas returns JSON schemas of the input by file name, laid out for
// opa check --schema: input.json for any check, and news/story.json for a
// check on a news.story.
func Schemas(world World) (map[string][]byte, error) {
	c := newChecker(world)
	var models []*scope
	files := map[string]*jsonSchema{}
	for _, def := range world.Models {
		s := c.everything.child(def.App).child(def.Name)
		models = append(models, s)
		files[def.App+"/"+def.Name+".json"] = c.inputSchema(s, s)
	}
	files["input.json"] = c.inputSchema(c.everything, models...)

	encoded := map[string][]byte{}
	for name, s := range files {
		data, err := json.MarshalIndent(s, "", "  ")
		if err != nil {
			return nil, err
		}
		encoded[name] = append(data, '\n')
	}
	return encoded, nil
}

func (c *checker) inputSchema(s *scope, models ...*scope) *jsonSchema {
	w := schemaWriter{c, s, map[string]*jsonSchema{}, map[definition]string{}}
	anyModel := &scope{model: "any"}
	root := w.of(c.input(context{anyModel, true}, anyModel))
	obj := &jsonSchema{}
	for _, model := range models {
		obj.AnyOf = append(obj.AnyOf, w.of(c.describeField(input.Root.Field("obj"), "input.obj", model)))
	}
	if len(obj.AnyOf) == 1 {
		obj = obj.AnyOf[0]
	}
	root.Dialect, root.Properties["obj"], root.Definitions = "http://json-schema.org/draft-07/schema#", obj, w.definitions
	return root
}

// A schemaWriter turns the checker's own descriptions into JSON Schema, so
// that the two cannot differ.
type schemaWriter struct {
	*checker
	scope       *scope
	definitions map[string]*jsonSchema
	names       map[definition]string
}

// A definition is a struct, which has a second form where it may be missing.
type definition struct {
	def      *schema.Record
	optional bool
}

func (w schemaWriter) of(v *value) *jsonSchema {
	switch {
	case v.record != nil && v.record.def != nil:
		return w.define(v)
	case v.record != nil:
		return w.fields(v)
	case v.element != nil:
		return &jsonSchema{Type: []string{"array"}, Items: w.of(v.element)}
	}
	s := &jsonSchema{}
	for i, name := range []string{"null", "boolean", "number", "string"} {
		if v.kinds&(null<<i) != 0 {
			s.Type = append(s.Type, name)
		}
	}
	switch {
	case v.role == timeRole:
		s.Description = "Nanoseconds since the epoch"
	case v.role < heldRole && w.scope.model != "":
		s.Enum = slices.Sorted(maps.Keys(w.scope.names[v.role]))
	}
	return s
}

func (w schemaWriter) define(v *value) *jsonSchema {
	key := definition{v.record.def, v.nullable != ""}
	if w.names[key] == "" {
		name := fmt.Sprintf("record%d", len(w.names)+1)
		w.names[key] = name
		w.definitions[name] = w.fields(v)
		w.definitions[name].Description = w.describe(v)
	}
	return &jsonSchema{Ref: "#/definitions/" + w.names[key]}
}

func (w schemaWriter) fields(v *value) *jsonSchema {
	s := &jsonSchema{Type: []string{"object"}, Properties: map[string]*jsonSchema{}, Additional: new(false)}
	for _, name := range slices.Sorted(slices.Values(v.record.names())) {
		if field, _ := w.field(v, name); field != nil {
			s.Properties[name] = w.of(field)
		}
	}
	return s
}
