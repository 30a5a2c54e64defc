package djangotest_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	regentecho "github.com/regent-auth/regent/adapters/echo"
	"github.com/regent-auth/regent/authz"
	"github.com/regent-auth/regent/internal/parts"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/store"
)

type Story struct {
	bun.BaseModel `bun:"table:news_story"`

	ID                     int64 `bun:",pk"`
	Title, Status, Section string
	PublishedAt            *time.Time
	AuthorID               int64
}

func newAuth(t testing.TB, db *bun.DB) *regent.Auth {
	auth, err := regent.New(t.Context(), regent.Config{DB: db, SecretKey: secretKey, Models: []authz.Model{store.ModelOf[Story]("news")}})
	must(t, err)
	must(t, auth.Migrate(t.Context()))
	return auth
}

// A contender runs so many times, and returns how long each took.
type contender func(times int) []time.Duration

func inGo(run func()) contender {
	return func(times int) []time.Duration {
		spent := make([]time.Duration, times)
		for i := range spent {
			start := time.Now()
			run()
			spent[i] = time.Since(start)
		}
		return spent
	}
}

func (c console) contender(b *testing.B, expression string) contender {
	return func(times int) (spent []time.Duration) {
		must(b, json.Unmarshal([]byte(c.python(b, "print(bench.nanoseconds(%d, lambda: %s))", times, expression)), &spent))
		return spent
	}
}

// race takes turns, so that a busy spell of the machine falls on both sides, and
// reports the median of each.
func race(b *testing.B, turn int, ours, theirs contender) {
	ours(turn)
	theirs(turn)
	var regents, djangos []time.Duration
	for b.Loop() {
		regents, djangos = append(regents, ours(turn)...), append(djangos, theirs(turn)...)
	}
	median := func(spent []time.Duration) float64 {
		slices.Sort(spent)
		return float64(spent[len(spent)/2]) / float64(time.Microsecond)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(regents), "regent-µs")
	b.ReportMetric(median(djangos), "django-µs")
	b.ReportMetric(median(djangos)/median(regents), "times-faster")
}

const guardedPath, guardedBody = "/stories/new/", "A new story"

// A guarded is the same guarded view on both sides, and a cookie that Django made.
type guarded struct {
	console
	db      *bun.DB
	handler http.Handler
	cookie  string
}

func newGuarded(t testing.TB) guarded {
	requireDjango(t)
	g := guarded{db: dbtest.MySQL(t)}
	g.console = startDjango(t, g.db, "stock")
	g.python(t, "import bench; bench.add_writer(%q)", firstPassword)
	g.cookie = "sessionid=" + newBrowser(t).signIn(side{"Django", g.url}, "kim", firstPassword).cookie("sessionid")

	guard, e := regentecho.New(newAuth(t, g.db)), echo.New()
	e.Use(guard.Middleware)
	e.GET(guardedPath, func(c echo.Context) error { return c.HTML(http.StatusOK, guardedBody) }, guard.PermissionRequired("news.add_story"))
	g.handler = e
	return g
}

func (g guarded) request() (status int) {
	r, _ := http.NewRequest(http.MethodGet, guardedPath, http.NoBody)
	r.Header.Set("Cookie", g.cookie)
	w := httptest.NewRecorder()
	g.handler.ServeHTTP(w, r)
	return w.Code
}

func TestAGuardedRequestTakesOneQueryToDjangosFour(t *testing.T) {
	t.Parallel()
	g := newGuarded(t)
	queries := dbtest.CountQueries(g.db)
	g.python(t, "from django.test.utils import CaptureQueriesContext")
	answer := func(status int) {
		t.Helper()
		var got int
		if sent := queries.During(func() { got = g.request() }); got != status || len(sent) != 1 {
			t.Errorf("Regent: status %d, want %d, after the queries %q", got, status, sent)
		}
		g.python(t, "with CaptureQueriesContext(connection) as sent: status = bench.request(%q)", g.cookie)
		g.holds(t, `status.startswith("%d") and len(sent) == 4`, status)
	}
	// The first request learns whose session Django has made.
	if sent := queries.During(func() { g.request() }); len(sent) != 2 {
		t.Errorf("the first request made the queries %q", sent)
	}
	answer(http.StatusOK)
	answer(http.StatusOK)
	// No fact is cached.
	g.python(t, `user("kim").groups.clear()`)
	answer(http.StatusForbidden)
}

func BenchmarkGuardedRequest(b *testing.B) {
	g := newGuarded(b)
	b.Run("handler", func(b *testing.B) {
		g.holds(b, `bench.request(%q) == "200 OK"`, g.cookie)
		race(b, 100, inGo(func() {
			if status := g.request(); status != http.StatusOK {
				b.Fatalf("status %d", status)
			}
		}), g.contender(b, fmt.Sprintf("bench.request(%q)", g.cookie)))
	})
	b.Run("http", func(b *testing.B) {
		ours := httptest.NewServer(g.handler)
		b.Cleanup(ours.Close)
		race(b, 100, g.overHTTP(b, ours.Listener.Addr()), g.overHTTP(b, g.startGunicorn(b)))
	})
}

// startGunicorn runs one worker of the default kind, which is its quickest.
func (g guarded) startGunicorn(b *testing.B) net.Addr {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(b, err)
	defer func() { _ = listener.Close() }()
	socket, err := listener.File()
	must(b, err)
	defer func() { _ = socket.Close() }()
	cmd := pythonCommand(b, g.db, "stock", "-m", "gunicorn", "--bind=fd://3", "--graceful-timeout=1", "project.wsgi")
	cmd.ExtraFiles = []*os.File{socket}
	start(b, cmd)
	return listener.Addr()
}

// overHTTP is the least client that can be, since its time counts on both sides.
// It keeps its connection unless the server ends it, as gunicorn does.
func (g guarded) overHTTP(b *testing.B, server net.Addr) contender {
	var conn net.Conn
	b.Cleanup(func() {
		if conn != nil {
			_ = conn.Close()
		}
	})
	request, replies := []byte("GET "+guardedPath+" HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: "+g.cookie+"\r\n\r\n"), bufio.NewReader(nil)
	get := func() (err error) {
		if conn == nil {
			if conn, err = new(net.Dialer).DialContext(b.Context(), "tcp", server.String()); err != nil {
				return err
			}
			replies.Reset(conn)
		}
		if _, err := conn.Write(request); err != nil {
			return err
		}
		reply, err := http.ReadResponse(replies, nil)
		if err != nil {
			return err
		}
		defer reply.Body.Close()
		if body, err := io.ReadAll(reply.Body); err != nil || string(body) != guardedBody {
			return fmt.Errorf("%s: %q, %w", reply.Status, body, err)
		}
		if reply.Close {
			err, conn = conn.Close(), nil
		}
		return err
	}
	return inGo(func() {
		if err := get(); err != nil {
			b.Fatal(err)
		}
	})
}

func BenchmarkFilteredPage(b *testing.B) {
	requireDjango(b)
	db := dbtest.MySQL(b)
	django := startDjango(b, db, "stock")
	django.python(b, `import bench; bench.add_stories_and_grants(); reader = user("user7")`)
	ctx, auth := b.Context(), newAuth(b, db)
	// Each side has its user already, as it has in a request.
	reader, err := parts.Of(auth).Users.Table.WithFacts(ctx, 1007)
	must(b, err)

	var stories []Story
	page := func() {
		q, err := auth.Filter(ctx, reader, "news.view_story", db.NewSelect().Model(&stories).Order("story.id DESC").Limit(50))
		must(b, err)
		must(b, q.Scan(ctx))
	}
	page()
	keys := make([]string, len(stories))
	for i, story := range stories {
		keys[i] = fmt.Sprint(story.ID)
	}
	django.holds(b, `bench.page(reader) == [%s] and len(bench.page(reader)) == 50`, strings.Join(keys, ","))
	race(b, 20, inGo(page), django.contender(b, "bench.page(reader)"))
}
