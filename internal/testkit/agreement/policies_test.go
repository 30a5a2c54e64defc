package agreement_test

import (
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// An author writes the random rules of one action.
type author struct {
	dice
	action  string
	names   int
	helpers []string
	// exotic means that some rule may fail, or is beyond a plan or SQL.
	exotic bool
}

var columns = map[string][]string{
	"text":  {"name", "note", "code", "label"},
	"int":   {"n", "small", "big", "owner_id", "editor_id", "id"},
	"float": {"f", "g"},
	"bool":  {"flag", "maybe"},
	"time":  {"at", "due"},
	"uuid":  {"token", "alt"},
}

var kinds = []string{"text", "text", "text", "int", "int", "float", "bool", "time", "time", "uuid"}

func (a *author) policy() string {
	var rules []string
	for range 1 + a.IntN(3) {
		head := pick(a.dice, "allow", "allow", "allow", "allow_anyone", "allow_inactive", `deny contains "no"`, `deny contains sprintf("%v", [input.obj.note])`)
		rules = append(rules, fmt.Sprintf("%s if {\n\tinput.action == %q\n\t%s\n}", head, a.action, a.body("input.obj", 2)))
	}
	// A line that starts with a minus would continue the one before.
	return strings.NewReplacer("{\n\t-", "{\n\t-", "\n\t-", ";\n\t-").Replace(strings.Join(append(rules, a.helpers...), "\n\n"))
}

func (a *author) name(prefix string) string {
	a.names++
	return fmt.Sprintf("%s_%s_%d", prefix, a.action, a.names)
}

func (a *author) body(item string, depth int) string {
	conditions := []string{a.condition(item, depth)}
	if a.oneIn(3) {
		conditions = append(conditions, a.condition(item, depth))
	}
	return strings.Join(conditions, "\n\t")
}

// mention keeps the strict compiler from calling a variable unused.
func mention(item string) string { return item + ".id != -5" }

func (a *author) condition(item string, depth int) string {
	if depth > 0 && a.oneIn(3) {
		return a.compound(item, depth-1)
	}
	if a.oneIn(6) {
		item += pick(a.dice, ".parent", ".parent", ".parent.parent")
	}
	if a.oneIn(40) {
		a.exotic = true
		return a.beyond(item)
	}
	not := pick(a.dice, "", "", "not ")
	kind := pick(a.dice, kinds...)
	column := a.column(item, kind)
	switch a.IntN(14) {
	case 0:
		return fmt.Sprintf("%s%s in {%s, %s, %s}", not, column, a.value(kind), a.value(kind), a.value(kind))
	case 1:
		return fmt.Sprintf("%s%s in [%s, %s]", not, a.value(kind), column, a.column(item, kind))
	case 2:
		return not + a.column(item, "bool")
	case 3:
		return not + pick(a.dice, column+" == null", column+" != null", "is_null("+column+")", "is_string("+column+")")
	case 4, 5:
		column = a.column(item, pick(a.dice, "text", "text", "text", "uuid"))
		other := pick(a.dice, a.constant("text"), a.constant("text"), "input.user.username", `"0a0"`, `"-00000000000f"`, "input.obj.name")
		guard := column + " != null\n\t"
		if a.oneIn(5) {
			column, other = other, column
		}
		return fmt.Sprintf("%s%s%s(%s, %s)", guard, not, pick(a.dice, "startswith", "endswith", "contains"), column, other)
	case 6:
		return a.arithmetic(item, not)
	case 7:
		return a.ofUser(item, not)
	case 8:
		return fmt.Sprintf("%s%s %s %s", not, column, a.operator(), a.column(item, kind))
	case 9:
		return fmt.Sprintf("%s%s %s %s", not, a.value(kind), a.operator(), column)
	default:
		return fmt.Sprintf("%s%s %s %s", not, column, a.operator(), a.value(kind))
	}
}

func (a *author) operator() string { return pick(a.dice, "==", "==", "!=", "<", "<=", ">", ">=") }

func (a *author) column(item, kind string) string { return item + "." + pick(a.dice, columns[kind]...) }

func (a *author) value(kind string) string {
	switch {
	case a.oneIn(12): // Of another type, hidden from the type checks.
		return fmt.Sprintf(`object.get({"v": %s}, "v", null)`, pick(a.dice, a.constant(pick(a.dice, kinds...)), "null", "[1]"))
	case kind == "text" && a.oneIn(4):
		return pick(a.dice, "input.user.username", "input.user.profile.team", "lower(input.user.username)")
	case kind == "int" && a.oneIn(3):
		return pick(a.dice, "input.user.id", "input.user.id", "input.user.profile.level", "count(input.user.groups)")
	case kind == "time" && a.oneIn(2):
		return pick(a.dice, "input.now", "time.now_ns()", "(input.now - 500)", "(input.now - 500 + 24 * 3600 * 1e9)",
			`(input.now - time.parse_duration_ns("1h") - 500)`, "(time.add_date(input.now, 0, 0, -30) - 500)")
	case kind == "bool" && a.oneIn(3):
		return "input.user.is_staff"
	}
	return a.constant(kind)
}

func (a *author) constant(kind string) string {
	quote := func(s string) string {
		quoted, _ := json.Marshal(s)
		return string(quoted)
	}
	switch kind {
	case "text":
		return quote(pick(a.dice, texts...))
	case "uuid":
		id := pick(a.dice, tokens...).String()
		return quote(pick(a.dice, id, id, id, strings.ToUpper(id), strings.ReplaceAll(id, "-", ""), "1", "g"))
	case "bool":
		return strconv.FormatBool(a.oneIn(2))
	case "time":
		t := pick(a.dice, times...)
		nanos := new(big.Int).Mul(big.NewInt(t.Unix()), big.NewInt(int64(time.Second)))
		return nanos.Add(nanos, big.NewInt(int64(t.Nanosecond()+pick(a.dice, 0, 0, 1, -1, 1000)))).String()
	}
	if a.oneIn(4) {
		return pick(a.dice, "1.0", "2.5", "-0.5", "18446744073709551615", "18446744073709551616", "-9223372036854775809", "1e30")
	}
	if kind == "float" != a.oneIn(5) {
		return strconv.FormatFloat(pick(a.dice, floats...), 'g', -1, 64)
	}
	return strconv.FormatInt(pick(a.dice, integers...), 10)
}

func (a *author) arithmetic(item, not string) string {
	column, span := a.column(item, "time"), pick(a.dice, "500", "3600000000500", "-500", "30 * 24 * 3600 * 1e9")
	test := pick(a.dice, "input.now - %[1]s %[2]s %[3]s", "%[1]s - input.now %[2]s %[3]s", "%[1]s + %[3]s %[2]s input.now")
	if a.oneIn(3) {
		column, span, test = a.column(item, "int"), pick(a.dice, "0", "2", "8"), pick(a.dice, "%[1]s + 1 %[2]s %[3]s", "5 - %[1]s %[2]s %[3]s", "%[1]s - 1 in {%[3]s, 6}")
	}
	return column + " != null\n\t" + not + fmt.Sprintf(test, column, a.operator(), span)
}

func (a *author) ofUser(item, not string) string {
	g, column := a.name("g"), a.column(item, "text")
	return pick(a.dice,
		not+"data.regent.user.has_model_perm",
		not+"input.user.is_staff",
		not+`"legal" in input.user.groups`,
		not+column+" in input.user.groups",
		not+item+".owner_id == input.user.id",
		not+item+".owner_id == input.user.id",
		not+fmt.Sprintf(`"lab.%s" in %s`, action(a.IntN(actionCount)), pick(a.dice, "input.grants", "input.grants_from.user", "input.grants_from.group")),
		not+"count(input.grants) > 0",
		not+`regex.match("^l", input.user.username)`,
		not+column+` == split(input.user.email, "@")[1]`,
		not+column+fmt.Sprintf(` in {trim_prefix(%s, "desk:") | some %[1]s in input.user.groups}`, g),
		fmt.Sprintf("some %s in input.user.groups\n\tstartswith(%[1]s, \"desk:\")\n\t%s%s == trim_prefix(%[1]s, \"desk:\")", g, not, column),
		fmt.Sprintf("every %s in input.user.groups { %[1]s != %s }", g, column),
		fmt.Sprintf("input.user.id != null\n\t%s%s.n < input.user.id * 2", not, item),
		fmt.Sprintf(`%sobject.get({"legal": 1, "légal": 3}, %s, %s.small) < 2`, not, column, item),
		fmt.Sprintf(`%s{"legal": 1, "Legal": 2, "": 3}[%s] >= 2`, not, column),
	)
}

func (a *author) compound(item string, depth int) string {
	not, v, helper := pick(a.dice, "", "", "not "), a.name("v"), a.name("helper")
	tagTest := v + pick(a.dice, ".name "+a.operator()+" "+a.value("text"), ".owner_id == input.user.id", ".name == "+item+".name", ".owner_id != "+item+".parent.editor_id")
	define := func(format string, args ...any) { a.helpers = append(a.helpers, fmt.Sprintf(format, args...)) }
	switch a.IntN(10) {
	case 0:
		return fmt.Sprintf("some %s in %s.children\n\t%s\n\t%s", v, item, mention(v), a.body(v, depth))
	case 1:
		return fmt.Sprintf("every %s in %s.children {\n\t%s\n\t%s\n\t}", v, item, mention(v), a.body(v, depth))
	case 2:
		return fmt.Sprintf("some %s in %s%s.tags\n\t%s", v, item, pick(a.dice, "", ".parent"), tagTest)
	case 3:
		return fmt.Sprintf("every %s in %s.tags { %s }", v, item, tagTest)
	case 4:
		counted := pick(a.dice, item+".children", item+".parent.tags", fmt.Sprintf("[1 | some %s in %s.tags; %s]", v, item, tagTest))
		return fmt.Sprintf("%scount(%s) %s", not, counted, pick(a.dice, "> 0", "== 0", ">= 1", "!= 0"))
	case 5:
		return fmt.Sprintf("%s%s in {%s.name | some %[3]s in %s.tags}", not, a.value("text"), v, item)
	case 6:
		for range 1 + a.IntN(2) {
			define("%s if {\n\t%s\n}", helper, a.body("input.obj", depth))
		}
		if a.oneIn(2) {
			define("default %s := false", helper)
		}
		return not + helper
	case 7:
		define("%s(o) := 1 if {\n\t%s\n\t%s\n} else := o.small if {\n\t%s\n} else := 3", helper, mention("o"), a.body("o", depth), a.body("o", depth))
		return fmt.Sprintf("%s%s(%s) %s 2", not, helper, item, a.operator())
	default:
		for range 1 + a.IntN(2) {
			define("%s(o) if {\n\t%s\n\t%s\n}", helper, mention("o"), a.body("o", depth))
		}
		return fmt.Sprintf("%s%s(%s)", not, helper, item+pick(a.dice, "", "", ".parent"))
	}
}

// beyond returns a condition that a list need not follow, though a check must.
func (a *author) beyond(item string) string {
	return pick(a.dice,
		`regex.match("^l", `+a.column(item, "text")+")",
		`startswith(`+a.column(item, "text")+`, "l")`,
		"to_number("+a.column(item, "text")+") > 1",
		"to_number(input.user.username) > 1",
		"input.user.id + 1 > 3",
		"count("+item+".children) > 1",
		item+".children[0].flag",
		item+".f < "+item+".n",
		item+".at + 500 < "+item+".due",
		`object.get(`+item+`, ["parent", "parent", "flag"], true)`,
	)
}
