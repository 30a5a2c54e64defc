package ldap_test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/regent-auth/regent/authn/ldap"
	"github.com/regent-auth/regent/internal/testkit/dbtest"
	"github.com/regent-auth/regent/internal/testkit/testcert"
)

// A directory is a slapd of one test's own, filled from testdata.
type directory struct {
	config ldap.Config // Reaches it by StartTLS.
	ldaps  string
	stop   func()
}

func startDirectory(t *testing.T) directory {
	t.Helper()
	slapd, schemas := findSlapd(t)
	dir, cert := t.TempDir(), testcert.New(t)
	var conf []byte
	for _, name := range []string{"core", "cosine", "inetorgperson", "nis"} {
		conf = fmt.Appendf(conf, "include %s/%s.schema\n", schemas, name)
	}
	must(t, os.CopyFS(dir, os.DirFS("testdata")))
	must(t, os.Mkdir(filepath.Join(dir, "data"), 0o700))
	for name, content := range map[string][]byte{
		"main.conf": append(conf, "include slapd.conf\n"...),
		"cert.pem":  cert.CertPEM,
		"key.pem":   cert.KeyPEM,
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	load := exec.CommandContext(t.Context(), slapd, "-T", "add", "-f", "main.conf", "-l", "directory.ldif")
	load.Dir = dir
	if out, err := load.CombinedOutput(); err != nil {
		t.Fatalf("slapadd: %v\n%s", err, out)
	}

	plain, secure := freeAddrs(t)
	var log bytes.Buffer
	server := exec.CommandContext(t.Context(), slapd, "-d", "none", "-f", "main.conf", "-h", "ldap://"+plain+" ldaps://"+secure)
	server.Dir, server.Stderr = dir, &log
	must(t, server.Start())
	exited := make(chan struct{})
	go func() { _ = server.Wait(); close(exited) }()
	stop := func() { _ = server.Process.Kill(); <-exited }
	t.Cleanup(stop)

	for retry, deadline := time.Tick(10*time.Millisecond), time.After(time.Minute); !answers(t, plain) || !answers(t, secure); {
		select {
		case <-retry:
		case <-exited:
			t.Fatalf("slapd exited:\n%s", &log)
		case <-deadline:
			t.Fatal("slapd did not start")
		}
	}
	return directory{
		config: ldap.Config{
			URL:          "ldap://" + plain,
			TLS:          cert.Client,
			BindDN:       "cn=search,dc=example,dc=org",
			BindPassword: "search-secret",
			BaseDN:       "ou=people,dc=example,dc=org",
		},
		ldaps: "ldaps://" + secure,
		stop:  stop,
	}
}

// admin returns a connection that may change the directory.
func (d directory) admin(t *testing.T) *goldap.Conn {
	t.Helper()
	conn, err := goldap.DialURL(d.config.URL)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.Bind("cn=admin,dc=example,dc=org", "admin-secret"))
	return conn
}

func findSlapd(t *testing.T) (slapd, schemas string) {
	t.Helper()
	for _, name := range []string{"/usr/sbin/slapd", "slapd"} {
		if path, err := exec.LookPath(name); err == nil {
			slapd = path
		}
	}
	for _, dir := range []string{"/etc/openldap/schema", "/etc/ldap/schema"} {
		if _, err := os.Stat(dir + "/core.schema"); err == nil {
			schemas = dir
		}
	}
	if slapd == "" || schemas == "" {
		dbtest.Missing(t, "slapd is not installed")
	}
	return slapd, schemas
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func freeAddrs(t *testing.T) (string, string) {
	t.Helper()
	a, b := listen(t), listen(t)
	defer func() { _ = a.Close() }()
	defer func() { _ = b.Close() }()
	return a.Addr().String(), b.Addr().String()
}

func answers(t *testing.T, addr string) bool {
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", addr)
	return err == nil && conn.Close() == nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
