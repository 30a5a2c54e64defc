package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/uptrace/bun"

	"github.com/regent-auth/regent"
	"github.com/regent-auth/regent/authn/password"
	"github.com/regent-auth/regent/cmd/demo/internal/sample"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
)

// patience bounds a wait for something that must happen. A busy machine is not a failure.
const patience = 2 * time.Minute

func TestMain(m *testing.M) {
	// A developer's own database must never be the one under test.
	for _, name := range []string{"REGENT_DB", "REGENT_SECRET_KEY", "REGENT_SECRET_KEY_FALLBACKS"} {
		_ = os.Unsetenv(name)
	}
	binaryDir = must(os.MkdirTemp("", "regent-demo-"))
	m.Run()
	_ = os.RemoveAll(binaryDir)
}

func cheapHashes() regent.Config {
	return regent.Config{Passwords: regent.PasswordConfig{Hashing: password.InsecureTestConfig()}}
}

// A console is standard error, for a test to wait on.
type console struct {
	mu      sync.Mutex
	text    strings.Builder
	read    int
	written chan struct{}
}

func newConsole() *console { return &console{written: make(chan struct{}, 1)} }

func (c *console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	select {
	case c.written <- struct{}{}:
	default:
	}
	return c.text.Write(p)
}

func (c *console) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text.String()
}

// await returns the next match of the pattern.
func (c *console) await(t *testing.T, pattern string) string {
	t.Helper()
	for timeout := time.After(patience); ; {
		unread := c.String()[c.read:]
		if at := regexp.MustCompile(pattern).FindStringIndex(unread); at != nil {
			c.read += at[1]
			return unread[at[0]:at[1]]
		}
		select {
		case <-c.written:
		case <-timeout:
			t.Fatalf("the console never showed %q:\n%s", pattern, c)
		}
	}
}

// command runs the demo to its end.
func command(t *testing.T, args ...string) (status int, stdout, stderr string) {
	var out, messages strings.Builder
	cli := newCLI(cheapHashes())
	cli.Root().SetOut(&out)
	cli.Root().SetErr(&messages)
	return cli.Run(t.Context(), args...), out.String(), messages.String()
}

// A newsroom is the demo, serving on loopback until the test ends.
type newsroom struct {
	t       *testing.T
	url     string
	console *console
	// interrupt starts the shutdown, and wait returns the exit status.
	interrupt context.CancelFunc
	wait      func() int
}

func startDemo(t *testing.T, config regent.Config, args ...string) *newsroom {
	t.Helper()
	ctx, interrupt := context.WithCancel(context.Background())
	stdout, pipe := io.Pipe()
	status := make(chan int, 1)
	n := &newsroom{t: t, console: newConsole(), interrupt: interrupt, wait: sync.OnceValue(func() int { return <-status })}
	cli := newCLI(config)
	cli.Root().SetOut(pipe)
	cli.Root().SetErr(n.console)
	go func() {
		status <- cli.Run(ctx, append(args, "--addr=127.0.0.1:0")...)
		_ = pipe.Close()
	}()
	t.Cleanup(n.stop)

	line, _ := bufio.NewReader(stdout).ReadString('\n')
	if n.url = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(line); n.url == "" {
		t.Fatalf("the demo did not start: %s%s", line, n.console)
	}
	return n
}

func (n *newsroom) stop() {
	n.interrupt()
	if status := n.wait(); status != 0 {
		n.t.Errorf("the demo ended with status %d:\n%s", status, n.console)
	}
}

func serveDB(t *testing.T, db *bun.DB, flags ...string) *newsroom {
	t.Helper()
	return startDemo(t, cheapHashes(), append([]string{"--db", dbtest.URL(db), "serve"}, flags...)...)
}

func withSample(t *testing.T, db *bun.DB) *bun.DB {
	t.Helper()
	if status, _, stderr := command(t, "--db", dbtest.URL(db), "sample"); status != 0 {
		t.Fatal(stderr)
	}
	return db
}

// A visitor has a cookie jar, and follows no redirect.
type visitor struct {
	t      *testing.T
	url    string
	client *http.Client
	header http.Header
}

func newVisitor(t *testing.T, url string) *visitor {
	jar, _ := cookiejar.New(nil)
	return &visitor{t, url, &http.Client{
		Jar: jar, Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, http.Header{}}
}

func (n *newsroom) anonymous() *visitor { return newVisitor(n.t, n.url) }

func (n *newsroom) as(username string) *visitor {
	n.t.Helper()
	return n.anonymous().signIn(username, sample.Password)
}

func (v *visitor) signIn(username, password string) *visitor {
	v.t.Helper()
	v.post("/accounts/login/", "username", username, "password", password).goesTo("/accounts/profile/")
	return v
}

type response struct {
	t      *testing.T
	what   string
	status int
	header http.Header
	body   string
}

func (v *visitor) get(path string) response {
	v.t.Helper()
	return v.send(http.MethodGet, path, nil)
}

// post sends names and values in turn.
func (v *visitor) post(path string, fields ...string) response {
	v.t.Helper()
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return v.send(http.MethodPost, path, strings.NewReader(form.Encode()))
}

func (v *visitor) send(method, path string, form io.Reader) response {
	v.t.Helper()
	request, err := http.NewRequest(method, v.url+path, form)
	if err != nil {
		v.t.Fatal(err)
	}
	request.Header = v.header.Clone()
	if form != nil {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	answer, err := v.client.Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	if err != nil {
		v.t.Fatal(err)
	}
	text := regexp.MustCompile(`(?s)<style>.*</style>`).ReplaceAllString(string(body), "")
	return response{v.t, method + " " + path, answer.StatusCode, answer.Header, text}
}

// is checks the status, and that the body has each of the texts.
func (r response) is(status int, texts ...string) response {
	r.t.Helper()
	if r.status != status {
		r.t.Errorf("%s: status %d, want %d\n%s", r.what, r.status, status, r.body)
		return r
	}
	for _, text := range texts {
		if !strings.Contains(r.body, text) {
			r.t.Errorf("%s lacks %q:\n%s", r.what, text, r.body)
		}
	}
	return r
}

func (r response) lacks(text string) {
	r.t.Helper()
	if strings.Contains(r.body, text) {
		r.t.Errorf("%s shows %q:\n%s", r.what, text, r.body)
	}
}

func (r response) goesTo(location string) {
	r.t.Helper()
	if got := r.header.Get("Location"); r.status/100 != 3 || got != location {
		r.t.Errorf("%s: status %d to %q, want a redirect to %q\n%s", r.what, r.status, got, location, r.body)
	}
}

// find returns the first group of each match.
func (r response) find(pattern string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(r.body, -1) {
		found = append(found, match[1])
	}
	return found
}

// listed follows a list of stories through its pages, and returns their keys.
func (v *visitor) listed(path string) []string {
	v.t.Helper()
	page := v.get(path).is(http.StatusOK)
	keys := page.find(`<h2><a href="/stories/(\d+)/"`)
	for _, next := range page.find(`rel="next" href="([^"]+)"`) {
		keys = append(keys, v.listed(strings.ReplaceAll(next, "&amp;", "&"))...)
	}
	return keys
}
