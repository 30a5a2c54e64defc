// Package djangotest has only tests. They start the Django project in
// testdata/site and the demo's binary on one database, and use both as visitors
// and administrators would. The benchmarks set Regent beside the same project.
//
// REGENT_TEST_PYTHON names a Python that has Django, django-guardian,
// argon2-cffi, mysqlclient, psycopg2 and, for the benchmarks, gunicorn. The
// default is Debian's. Without them the tests are skipped, or fail if
// REGENT_TEST_REQUIRE is 1.
package djangotest
