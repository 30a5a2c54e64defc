package analysis

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

// objectBuiltin follows the built-ins that take a record apart, or copy it,
// without reading all of it. It returns false for any other use of one.
func (a *analyzer) objectBuiltin(name string, args []value) (value, bool) {
	switch name {
	case "object.get":
		return union(a.get(args[0].only(objectShape), args[1]), args[2]), true
	case "object.keys":
		return a.setOf(a.keys(args[0])), true
	case "object.subset":
		a.subset(args[0], args[1])
		return someScalar, true
	case "object.union":
		return a.merge(union(args...)), true
	case "object.union_n":
		return a.merge(a.members(args[0])), true
	case "object.filter", "object.remove":
		return a.pickKeys(args[0], args[1], name == "object.filter"), true
	case "json.filter", "json.remove":
		paths, ok := a.jsonPaths(args[1])
		if !ok {
			return nil, false
		}
		return a.pick(args[0], paths, name == "json.filter"), true
	case "json.patch":
		return a.patch(args[0], args[1])
	}
	return nil, false
}

// get follows object.get, to which an array is a path and anything else a key.
func (a *analyzer) get(object, key value) value {
	var found []value
	for _, f := range key {
		path, isPath := a.elements(value{f})
		switch {
		case isPath:
			v := object
			for _, step := range path {
				v = a.index(v, step)
			}
			found = append(found, v)
		case shapeOf(f) == arrayShape || shapeOf(f) == anyShape:
			// A path of unknown length may lead anywhere.
			a.readAll(union(object, value{f}), everyRelation)
			found = append(found, someValue)
		default:
			found = append(found, a.index(object, value{f}))
		}
	}
	return union(found...)
}

// subset follows object.subset, which goes as deep into super as sub does.
func (a *analyzer) subset(super, sub value) {
	if !super.isTracked() && !sub.isTracked() {
		return
	}
	for _, f := range super {
		for _, g := range sub {
			outer, isOuterRecord := f.(record)
			inner, isInnerRecord := g.(record)
			switch {
			case shapeOf(f) == objectShape && shapeOf(g) == objectShape && (!isOuterRecord || !isInnerRecord):
				for _, e := range a.entries(g) {
					a.subset(a.index(value{f}, e.key), a.take(e.member))
				}
			case isOuterRecord && isInnerRecord && outer.def.Type != inner.def.Type:
				a.readAll(value{f, g}, everyRelation)
			case isList(f) && isList(g):
				a.compare(a.members(a.sized(value{f})), a.members(a.sized(value{g})))
			default:
				a.compare(value{f}, value{g})
			}
		}
	}
}

func isList(f form) bool { return shapeOf(f) == arrayShape || shapeOf(f) == setShape }

// merge describes the union of some objects, by all the entries that any has.
func (a *analyzer) merge(objects value) value {
	var entries []entry
	for _, f := range a.loosen(objects.only(objectShape)) {
		entries = append(entries, a.entries(f)...)
	}
	merged := a.objectOf(entries)
	a.compareKeys(merged)
	return merged
}

// compareKeys notes what it takes to tell which keys of the objects in v are equal,
// at any depth. Of two such entries, a merge keeps one.
func (a *analyzer) compareKeys(v value) {
	var keys, members value
	for _, f := range v {
		if object, ok := f.(*composite); ok && object.shape == objectShape && object.tracked {
			for _, e := range object.entries {
				keys, members = append(keys, e.key...), append(members, e.member...)
			}
		}
	}
	a.compare(keys, keys)
	if len(members) > 0 {
		a.compareKeys(union(members, nil))
	}
}

// pickKeys follows object.filter and object.remove.
func (a *analyzer) pickKeys(object, keys value, keep bool) value {
	names := union(a.keys(keys.only(objectShape)), a.members(keys.only(arrayShape)), a.members(keys.only(setShape)))
	var entries []entry
	for _, f := range object.only(objectShape) {
		for _, e := range a.entries(f) {
			a.compare(e.key, names)
			mayBeNamed := mayEqual(e.key, names)
			isNamed := mayBeNamed && keys.constant() != nil && e.key.constant() != nil
			if keep && mayBeNamed || !keep && !isNamed {
				entries = append(entries, e)
			}
		}
	}
	return a.objectOf(entries)
}

// jsonPaths returns the paths of json.filter or json.remove, if they are known.
func (a *analyzer) jsonPaths(v value) (paths [][]string, ok bool) {
	if v.constant() == nil {
		return nil, false
	}
	for _, f := range a.members(v) {
		path, ok := a.jsonPath(value{f})
		if !ok {
			return nil, false
		}
		paths = append(paths, path)
	}
	return paths, true
}

// jsonPath reads "a/b" or ["a", "b"], and no path that is empty or has escapes.
func (a *analyzer) jsonPath(v value) (path []string, ok bool) {
	if whole, isText := v.constant().(ast.String); isText {
		path = strings.Split(strings.TrimPrefix(string(whole), "/"), "/")
	}
	steps, _ := a.elements(v)
	for _, step := range steps {
		name, _ := step.constant().(ast.String)
		path = append(path, string(name))
	}
	return path, path != nil && !slices.ContainsFunc(path, func(name string) bool { return name == "" || strings.ContainsAny(name, "~%") })
}

// pick describes v with only the paths, or without them.
func (a *analyzer) pick(v value, paths [][]string, keep bool) value {
	picked := []value{v.only(scalarShape)}
	for _, f := range v {
		if shapeOf(f) == objectShape {
			picked = append(picked, a.pickEntries(a.entries(f), paths, keep))
		} else if shapeOf(f) != scalarShape {
			a.readAll(value{f}, everyRelation)
			picked = append(picked, someValue)
		}
	}
	return union(picked...)
}

func (a *analyzer) pickEntries(entries []entry, paths [][]string, keep bool) value {
	var kept []entry
	for _, e := range entries {
		var below [][]string
		isNamed := false
		for _, path := range paths {
			switch {
			case !mayEqual(e.key, text(path[0])):
			case len(path) == 1:
				isNamed = true
			default:
				below = append(below, path[1:])
			}
		}
		switch {
		case e.key.constant() == nil:
			a.readAll(union(e.key, a.take(e.member)), everyRelation)
			kept = append(kept, entry{e.key, someValue})
		case !isNamed && below != nil:
			kept = append(kept, entry{e.key, a.pick(a.take(e.member), below, keep)})
		case isNamed == keep:
			kept = append(kept, e)
		}
	}
	return a.objectOf(kept)
}

// patch follows a json.patch that adds, replaces or removes members of objects, at
// paths that are known.
func (a *analyzer) patch(v, patches value) (value, bool) {
	steps, ok := a.elements(patches)
	if !ok {
		return nil, false
	}
	for _, step := range steps {
		path, ok := a.jsonPath(a.index(step, text("path")))
		if !ok {
			return nil, false
		}
		keys, within := make([]value, len(path)), v
		for i, name := range path {
			if slices.ContainsFunc(within, func(f form) bool { return shapeOf(f) != objectShape }) {
				return nil, false
			}
			keys[i] = text(name)
			within = a.index(within, keys[i]) // The patch fails if this is missing.
		}
		switch a.index(step, text("op")).constant() {
		case ast.String("add"), ast.String("replace"):
			v = a.withMember(v, keys, a.index(step, text("value")))
		case ast.String("remove"):
			v = a.pick(v, [][]string{path}, false)
		default:
			return nil, false
		}
	}
	return v, true
}
