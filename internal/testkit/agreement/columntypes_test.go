package agreement_test

import (
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun/dialect"
)

// A pair is a type of column, and the Go type that a model reads it into.
type pair struct {
	sqlType string
	goType  goType
	// values are SQL literals, separated by " | ".
	values string
	flags  int
}

const (
	// asKey tries the column as a primary key too, with grants and relations.
	asKey = 1 << iota
	// refusable lets a list refuse to compare the column, if the error names it.
	// These are the types that the database orders or spells in its own way.
	refusable
)

const (
	someTexts    = `'legal' | 'Legal' | 'légal' | 'legal ' | '' | 'le%' | '7'`
	someKeys     = `'legal' | 'le%' | '007' | '7' | 'o''x'`
	someLabels   = `'legal' | 'draft' | 'Zed' | 'le%'`
	someIntegers = `0 | 1 | -1 | 7 | 127`
	someExtremes = `0 | 1 | 9007199254740993 | 9223372036854775807 | -9223372036854775807`
	someDecimals = `0 | 0.1 | 2.5 | -1 | 7 | 0.3 | 12345678.91`
	someDates    = `'2030-06-01' | '2030-06-02' | '2030-01-01' | '1969-12-31' | '9999-12-31'`
	someTimes    = `'2030-06-01 12:00:00' | '2030-06-01 11:00:00' | '2030-06-01 12:00:00.000001' | '2030-06-01 15:00:00' | '1971-01-01 00:00:00'`
	someUUIDs    = `'0a000000-0000-1000-8000-00000000000f' | 'f0000000-00ab-1000-8000-000000000001' | '0b000000-ffff-1000-8000-000000000002'`
	someHexUUIDs = `'0a00000000001000800000000000000f' | 'f000000000ab10008000000000000001' | '0b000000ffff10008000000000000002'`
)

var (
	asString  = goTypeOf[string]("text")
	asInt     = goTypeOf[int64]("int")
	asUint    = goTypeOf[uint64]("int")
	asFloat   = goTypeOf[float64]("float")
	asFloat32 = goTypeOf[float32]("float")
	asBool    = goTypeOf[bool]("bool")
	asTime    = goTypeOf[time.Time]("time")
	asUUID    = goTypeOf[uuid.UUID]("uuid")
)

// postgresTypes are the types that pairs use beyond the standard ones.
var postgresTypes = []string{
	"CREATE TYPE label AS ENUM ('legal', 'draft', 'Zed', 'le%')",
	"CREATE DOMAIN word AS varchar(20)",
	"CREATE DOMAIN short_word AS word",
	"CREATE DOMAIN amount AS integer",
	"CREATE DOMAIN moment AS timestamp",
	"CREATE DOMAIN token AS uuid",
}

var pairs = map[dialect.Name][]pair{
	dialect.SQLite: {
		{"text COLLATE NOCASE", asString, someTexts, 0},
		{"char(8)", asString, someKeys, asKey},
		{"integer", asInt, someExtremes, asKey},
		{"integer unsigned", asUint, `0 | 7 | 9223372036854775807`, 0},
		{"real", asFloat, someDecimals, 0},
		{"real", asFloat32, someDecimals, refusable},
		{"bool", asBool, "0 | 1", 0},
		{"date", asTime, someDates, 0},
		{"datetime", asTime, someTimes + ` | '2030-06-01T17:30:00.0000005+05:30' | '2030-06-01T12:00:00Z'`, 0},
		{"char(32)", asUUID, someHexUUIDs, asKey},
		{"date", asString, someDates, refusable},
		{"integer", asString, someIntegers, refusable},
		{"decimal", asString, someDecimals, refusable},
		{"text", asInt, `'0' | '7' | '007' | '10' | '-1'`, refusable},
	},
	dialect.MySQL: {
		{"char(8)", asString, someTexts, 0},
		{"varchar(20)", asString, someKeys, asKey},
		{"varchar(20) CHARACTER SET latin1", asString, someTexts, 0},
		{"varchar(20) CHARACTER SET utf8mb3", asString, someTexts, 0},
		{"varbinary(20)", asString, someTexts, 0},
		{"longtext", asString, someTexts, 0},
		{"enum('legal', 'draft', 'Zed', 'le%')", asString, someLabels, asKey},
		{"tinyint", asInt, someIntegers, asKey},
		{"bigint unsigned", asUint, `0 | 7 | 9223372036854775808 | 18446744073709551614 | 18446744073709551615`, asKey},
		{"int unsigned", asInt, `0 | 1 | 7 | 4294967295`, 0},
		{"decimal(20, 0)", asInt, someExtremes, 0},
		{"decimal(12, 2)", asFloat, someDecimals, 0},
		{"float", asFloat, someDecimals, refusable},
		{"tinyint(1)", asBool, "0 | 1", 0},
		{"date", asTime, someDates, 0},
		{"datetime", asTime, someTimes, 0},
		{"timestamp(6) NULL", asTime, someTimes, 0},
		{"char(32)", asUUID, someHexUUIDs, asKey},
		{"date", asString, someDates, refusable},
		{"decimal(12, 2)", asString, someDecimals, refusable},
		{"int", asString, someIntegers, refusable},
		{"varchar(20)", asInt, `'0' | '7' | '007' | '10' | '-1'`, refusable},
	},
	dialect.PG: {
		{"char(8)", asString, someTexts, 0},
		{"char(8)", asString, someKeys, asKey},
		{"label", asString, someLabels, asKey},
		{"short_word", asString, someTexts, asKey},
		{"amount", asInt, someIntegers, asKey},
		{"smallint", asInt, someIntegers, asKey},
		{"numeric(20)", asInt, someExtremes, 0},
		{"numeric(12, 2)", asFloat, someDecimals, 0},
		{"real", asFloat, someDecimals, refusable},
		{"date", asTime, someDates, 0},
		{"timestamp", asTime, someTimes, 0},
		{"timestamp(0)", asTime, someTimes, 0},
		{"timestamptz", asTime, someTimes, 0},
		{"moment", asTime, someTimes, 0},
		{"uuid", asUUID, someUUIDs, asKey},
		{"token", asUUID, someUUIDs, asKey},
		{"uuid", asString, someUUIDs, asKey},
		{"text", asUUID, someUUIDs, asKey},
		{"macaddr", asString, `'08:00:2b:01:02:03' | '08-00-2B-01-02-0A' | 'ff:00:00:00:00:01'`, asKey},
		{"inet", asString, `'10.0.0.1' | '9.0.0.1' | '10.0.0.0/8' | '::1'`, refusable},
		{"date", asString, someDates, refusable},
		{"numeric(12, 2)", asString, someDecimals, refusable},
		{"integer", asString, someIntegers, refusable},
		{"text", asInt, `'0' | '7' | '007' | '10' | '-1'`, refusable},
	},
}
