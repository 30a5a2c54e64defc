package bench_test

import (
	"testing"
	"time"

	"github.com/uptrace/bun"
)

// BenchmarkCheckByQuery takes three refusals in turn. One needs only the grants. The
// others need a project's members too: 10 of them, and 20,010.
func BenchmarkCheckByQuery(b *testing.B) {
	eachDatabase(b, *ticketRows, func(b *testing.B, db *bun.DB) {
		byOwner, byMember := helpDeskWith(b, db, ownerRule), helpDeskWith(b, db, memberRule)
		user := userOf(b, byMember, few)
		refusal := func(isByMember bool, project int64) time.Duration {
			auth := byOwner
			if isByMember {
				auth = byMember
			}
			return timed(func() {
				allowed, err := auth.HasObjectPerm(b.Context(), user, viewTicket, &Ticket{ID: int64(*ticketRows) + 1, ProjectID: project})
				if allowed || err != nil {
					b.Fatal(allowed, err)
				}
			})
		}
		var grants, small, large []time.Duration
		for b.Loop() {
			grants, small, large = append(grants, refusal(false, 99)), append(small, refusal(true, 99)), append(large, refusal(true, 100))
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(1000*median(grants), "grants-µs")
		b.ReportMetric(1000*median(small), "10-members-µs")
		b.ReportMetric(1000*median(large), "20010-members-µs")
	})
}
