package authz

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/regent-auth/regent/authz/internal/source"
)

// Names may come from visitors, so memory and the log are both bounded.
const (
	maxUnknownNames      = 256
	maxWarningsPerMinute = 60
	// recheckAfter is how long a name that was not stored is refused with no query.
	recheckAfter = 5 * time.Second
)

// unknownNames remembers the permissions that were asked for and exist nowhere.
type unknownNames struct {
	mu    sync.Mutex
	names map[string]unknownName
	// warnings counts those since minuteStart.
	warnings    int
	minuteStart time.Time
}

type unknownName struct {
	// placeholder has no model, and belongs to rules.
	placeholder *permission
	rules       *ruleSet
	missedAt    time.Time
	warned      bool
}

// add records that a name was missed, and reports whether to warn of it.
func (u *unknownNames) add(missed unknownName) (warn bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	earlier, seen := u.names[missed.placeholder.name]
	if u.names == nil || !seen && len(u.names) == maxUnknownNames {
		u.names = map[string]unknownName{}
	}
	if missed.missedAt.Sub(u.minuteStart).Abs() >= time.Minute {
		u.minuteStart, u.warnings = missed.missedAt, 0
	}
	warn = !earlier.warned && u.warnings < maxWarningsPerMinute
	if warn {
		u.warnings++
	}
	missed.warned = earlier.warned || warn
	u.names[missed.placeholder.name] = missed
	return warn
}

// get returns the zero unknownName unless name was missed under rules.
func (u *unknownNames) get(rules *ruleSet, name string) unknownName {
	u.mu.Lock()
	defer u.mu.Unlock()
	if missed := u.names[name]; missed.rules == rules {
		return missed
	}
	return unknownName{}
}

// placeholder returns the permission by which to check a name that exists nowhere,
// and warns of the name once.
func (e *Engine) placeholder(ctx context.Context, rules *ruleSet, name string) *permission {
	p := e.unknown.get(rules, name).placeholder
	if p == nil {
		app, code, _ := strings.Cut(strings.Clone(name), ".")
		p = e.newPermission(rules, Permission{App: app, Codename: code})
	}
	if e.unknown.add(unknownName{placeholder: p, rules: rules, missedAt: e.config.Now()}) {
		details := []any{"permission", name}
		if likely := rules.likelyName(name); likely != "" {
			details = append(details, "did_you_mean", likely)
		}
		e.config.Logger.WarnContext(ctx, "regent: a check names a permission that no model declares and that is not stored", details...)
	}
	return p
}

// hasUnlistedPerm is HasPerm for a name that rules do not have yet. A name that
// was missed just now is refused with no query. An allow always waits for the
// query: the name may have been stored since, and a deny rule may test its model.
func (e *Engine) hasUnlistedPerm(ctx context.Context, rules *ruleSet, who *Subject, name string) (bool, error) {
	missed := e.unknown.get(rules, name)
	if missed.placeholder != nil && e.config.Now().Sub(missed.missedAt).Abs() < recheckAfter && !e.logging(ctx) {
		allowed, err := e.check(ctx, &missed.placeholder.onModel[ViaAny], who, target{})
		if !allowed {
			return false, err
		}
	}
	p, err := e.lookup(ctx, rules, name)
	if err != nil {
		return false, err
	}
	return e.check(ctx, &p.onModel[ViaAny], who, target{})
}

// likelyName returns the permission that was probably meant, or "": one that is
// spelt nearly alike, or else one with the same codename.
func (r *ruleSet) likelyName(name string) string {
	var names []string
	for _, p := range r.declared {
		names = append(names, p.name)
	}
	for stored := range r.stored.Range {
		names = append(names, fmt.Sprint(stored))
	}
	if nearest, ok := source.Nearest(name, names); ok {
		return nearest
	}
	suffix := "." + name[strings.LastIndexByte(name, '.')+1:]
	for _, other := range names {
		if strings.HasSuffix(other, suffix) {
			return other
		}
	}
	return ""
}

// unknownPermission returns [ErrUnknownPermission] with the reason and the likely name.
func (r *ruleSet) unknownPermission(name, reason string) error {
	if likely := r.likelyName(fmt.Sprintf("%.*s", maxFullName, name)); likely != "" {
		reason += fmt.Sprintf("; did you mean %q?", likely)
	}
	return fmt.Errorf("%w %.*q: %s", ErrUnknownPermission, maxFullName, name, reason)
}
