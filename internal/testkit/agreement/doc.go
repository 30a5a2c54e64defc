// Package agreement holds the property test of Regent's central promise. For
// any policy, user and row, the plan, the interpreter and the SQL give the
// answer of stock OPA, on each database.
//
// A case is one policy and one user, judged on every row. REGENT_TEST_CASES
// sets how many cases run, REGENT_TEST_SEED which ones, and REGENT_TEST_USERS
// how many users meet each policy.
package agreement
