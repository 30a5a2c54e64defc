package authn

// A Message waits in a user's queue until a page shows it.
type Message struct {
	// ID is set by the queue, and rises with time.
	ID    int64 `json:"id"`
	Level Level `json:"level"`
	// Text is plain text, of up to 2,000 characters.
	Text string `json:"text"`
}

// A Level says how to show a [Message]. It suits a CSS class.
type Level string

// The levels are named as in Django. The zero Level is stored as LevelInfo.
const (
	LevelInfo    Level = "info"
	LevelSuccess Level = "success"
	LevelWarning Level = "warning"
	LevelError   Level = "error"
)
