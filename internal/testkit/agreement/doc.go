// Package agreement holds the property test of Regent's central promise: for
// any policy, user and row, OPA's interpreter, the plan and the SQL give one
// answer, on each database.
//
// REGENT_TEST_CASES sets how many cases run on each database, and
// REGENT_TEST_SEED which ones. A case is one policy and one user, judged on
// every row.
package agreement
