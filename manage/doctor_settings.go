package manage

import (
	"context"

	"github.com/regent-auth/regent/internal/hidden"
)

func (e *examination) serverSettings(ctx context.Context) error {
	faults, err := hidden.Of(e.store).EscapingFaults(ctx)
	for _, fault := range faults {
		e.problem(fault.Setting+", and Bun's escaping is wrong under that.",
			"Regent's own queries are safe. In those that you write with Bun, text can turn into other text or into SQL.", fault.Remedy)
	}
	return err
}
