package admin_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	_ "modernc.org/sqlite"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/adapters/nethttp"
	"github.com/regent-auth/regent/web/accounts"
	"github.com/regent-auth/regent/web/admin"
)

func Example() {
	ctx := context.Background()
	pool, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		log.Fatal(err)
	}
	db := bun.NewDB(pool, sqlitedialect.New())
	auth, err := regent.New(ctx, regent.Config{DB: db, SecretKey: "thirty-two-or-more-random-characters"})
	if err != nil {
		log.Fatal(err)
	}

	mux := http.NewServeMux()
	mux.Handle("/accounts/", accounts.New(auth))
	mux.Handle("/admin/", admin.New(auth))
	handler := nethttp.New(auth).Middleware(mux)

	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/admin/users/", nil)
	r.Header.Set("Accept", "text/html")
	handler.ServeHTTP(w, r)
	fmt.Println(w.Code, w.Header().Get("Location"))
	// Output: 302 /accounts/login/?next=/admin/users/
}
