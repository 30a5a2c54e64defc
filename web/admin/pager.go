package admin

import (
	"strconv"

	"github.com/regent-auth/regent/web/internal/serve"
	"github.com/regent-auth/regent/web/internal/ui"
)

const pageSize = 50

// A pager says which part of a list a page shows.
type pager struct {
	First, Last, Total int
	Previous, Next     string
}

// pager takes the page from the query. One past the end is the last.
func (v *visit) pager(total int) pager {
	pages := max(1, (total+pageSize-1)/pageSize)
	n := int(min(max(number(v.query.Get("page")), 1), int64(pages)))
	p := pager{First: (n-1)*pageSize + 1, Last: min(n*pageSize, total), Total: total}
	if n > 1 {
		p.Previous = v.here("page", strconv.Itoa(n-1))
	}
	if n < pages {
		p.Next = v.here("page", strconv.Itoa(n+1))
	}
	return p
}

func (p pager) offset() int { return p.First - 1 }

// number reads a decimal number. Anything else is zero.
func number(text string) int64 {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0
	}
	return n
}

// pluralize returns "1 user" or "12,000 users".
func pluralize(n int, noun string) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if n != 1 {
		noun += "s"
	}
	return digits + " " + noun
}

func searchField(label string) ui.Field {
	return ui.Field{Name: "q", Label: label, Type: "search", Verbatim: true}
}

// queryForm is a form that was sent in the query.
func (v *visit) queryForm() serve.Form { return serve.Form{Values: v.query} }
