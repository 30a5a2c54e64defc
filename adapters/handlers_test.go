package adapters_test

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"testing"

	"github.com/regent-auth/regent/internal/testkit/webtest"
)

func TestStreamingAndUpgradesWork(t *testing.T) {
	webtest.Each(t, webtest.Options{}, func(_ *testing.T, s *webtest.Site) {
		c := s.Client()
		c.Get("/stream").Want(200).Says("Content-Type", "text/event-stream").Says("Content-Length", "").Cookie()
		c.Get("/value").Want(200, "value=streamed")
		c.Get("/stream?hijack=1").Want(418)
	})
}

func TestUploadsReachTheHandlerAndLeaveNoFile(t *testing.T) {
	const body = "--b\r\nContent-Disposition: form-data; name=id\r\n\r\n1\r\n" +
		"--b\r\nContent-Disposition: form-data; name=file; filename=a.txt\r\n\r\ntext\r\n--b--"
	webtest.Each(t, webtest.Options{}, func(t *testing.T, s *webtest.Site) {
		c := s.Client()
		c.Do(http.MethodPost, "/upload", "multipart/form-data; boundary=b", body).Want(200, "id=1")

		path := c.Do(http.MethodPost, "/stories/1/upload", "multipart/form-data; boundary=b", body).Want(200).Header.Get("X-Path")
		c.Is(nobody) // On the same connection, so the server has finished with the upload.
		if _, err := os.Stat(path); path == "" || !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the temporary file %q: %v", path, err)
		}
	})
}
