package webtest

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"
)

// A Client keeps cookies and one connection, follows no redirects and, like curl,
// sends no Origin.
type Client struct {
	// Header goes with every request.
	Header http.Header

	site *Site
	http *http.Client
}

// Client returns an anonymous visitor who sends these headers, given in pairs.
func (s *Site) Client(headers ...string) *Client {
	jar, err := cookiejar.New(nil)
	s.Must(err)
	transport := &http.Transport{MaxConnsPerHost: 1}
	s.t.Cleanup(transport.CloseIdleConnections)
	c := &Client{Header: http.Header{}, site: s, http: &http.Client{
		Transport:     transport,
		Jar:           jar,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	for i := 0; i < len(headers); i += 2 {
		c.Header.Set(headers[i], headers[i+1])
	}
	return c
}

// SignIn returns a visitor who has signed in on the sign-in page.
func (s *Site) SignIn(name string, headers ...string) *Client {
	s.t.Helper()
	c := s.Client(headers...)
	c.Login(name, Password).Want(http.StatusFound)
	return c
}

// Login posts the sign-in form, with further fields in pairs.
func (c *Client) Login(name, password string, fields ...string) Response {
	c.site.t.Helper()
	return c.Post("/accounts/login/", append([]string{"username", name, "password", password}, fields...)...)
}

// Is ends the test unless the site takes c for this user. Nobody is "AnonymousUser".
func (c *Client) Is(name string) {
	c.site.t.Helper()
	if got := c.Get("/who").Want(http.StatusOK).Body; got != name {
		c.site.t.Fatalf("the visitor is %s, want %s", got, name)
	}
}

// Key returns the session cookie's value, or "".
func (c *Client) Key() string {
	site, _ := url.Parse(c.site.URL)
	for _, cookie := range c.http.Jar.Cookies(site) {
		if cookie.Name == "sessionid" {
			return cookie.Value
		}
	}
	return ""
}

// Get asks for a path, or for a whole URL.
func (c *Client) Get(path string) Response {
	c.site.t.Helper()
	return c.Do(http.MethodGet, path, "", "")
}

// Post sends a form whose fields are given in pairs.
func (c *Client) Post(path string, fields ...string) Response {
	c.site.t.Helper()
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return c.Do(http.MethodPost, path, "application/x-www-form-urlencoded", form.Encode())
}

// Do sends any request.
func (c *Client) Do(method, path, contentType, body string) Response {
	t := c.site.t
	t.Helper()
	if strings.HasPrefix(path, "/") {
		path = c.site.URL + path
	}
	r, err := http.NewRequestWithContext(t.Context(), method, path, strings.NewReader(body))
	c.site.Must(err)
	r.Header, r.Host = c.Header.Clone(), c.Header.Get("Host")
	if contentType != "" {
		r.Header.Set("Content-Type", contentType)
	}
	response, err := c.http.Do(r)
	c.site.Must(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	c.site.Must(err)
	return Response{t, method + " " + r.URL.Path, response.StatusCode, response.Header, string(text)}
}

// A Response has been read in full. Its checks end the test when they fail.
type Response struct {
	t       *testing.T
	request string
	Status  int
	Header  http.Header
	Body    string
}

// text leaves out a page's stylesheet.
func (r Response) text() string {
	_, body, ok := strings.Cut(r.Body, "</style>")
	if !ok {
		body = r.Body
	}
	return html.UnescapeString(body)
}

// Want checks the status, and that the body has each of the texts.
func (r Response) Want(status int, texts ...string) Response {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: status %d, want %d; Location %q\n%.3000s", r.request, r.Status, status, r.Header.Get("Location"), r.text())
	}
	for _, text := range texts {
		if !strings.Contains(r.text(), text) {
			r.t.Fatalf("%s: no %q in\n%.3000s", r.request, text, r.text())
		}
	}
	return r
}

// Lacks checks that the body has none of the texts.
func (r Response) Lacks(texts ...string) Response {
	r.t.Helper()
	for _, text := range texts {
		if strings.Contains(r.text(), text) {
			r.t.Fatalf("%s: %q is in\n%.3000s", r.request, text, r.text())
		}
	}
	return r
}

// LeadsTo checks for a redirect to location.
func (r Response) LeadsTo(location string) Response {
	r.t.Helper()
	return r.Want(http.StatusFound).Says("Location", location)
}

// Says checks a header's values, joined by commas. An absent header says "".
func (r Response) Says(header, want string) Response {
	r.t.Helper()
	if got := strings.Join(r.Header.Values(header), ", "); got != want {
		r.t.Fatalf("%s: %s is %.200q, want %.200q", r.request, header, got, want)
	}
	return r
}

// Cookie returns the one cookie that the response sets.
func (r Response) Cookie() *http.Cookie {
	r.t.Helper()
	lines := r.Header.Values("Set-Cookie")
	if len(lines) != 1 {
		r.t.Fatalf("%s sets the cookies %q, want one", r.request, lines)
	}
	cookie, err := http.ParseSetCookie(lines[0])
	if err != nil {
		r.t.Fatal(err)
	}
	return cookie
}
