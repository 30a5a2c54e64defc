package source

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// The limits on one folder of policies or scenarios.
const (
	MaxFileSize  = 1 << 20
	MaxTotalSize = 32 << 20
	maxDepth     = 16
)

// A File is a decoded file: UTF-8, with a line feed between lines.
type File struct {
	Name, Text string
}

// Read decodes, in name order, the files whose lower-cased name is wanted. It
// leaves out hidden files and folders. A nil fsys holds no files.
func Read(fsys fs.FS, wanted func(name string) bool) ([]File, error) {
	if fsys == nil {
		return nil, nil
	}
	names, err := list(fsys, ".", wanted)
	if err != nil {
		return nil, err
	}
	slices.Sort(names)

	var files []File
	var problems Problems
	total := 0
	for _, name := range names {
		data, err := readFile(fsys, name)
		if err != nil {
			return nil, err
		}
		total += len(data)
		if total > MaxTotalSize {
			return nil, Problem{File: name, Message: fmt.Sprintf("the files so far exceed the limit of %d MiB in all", MaxTotalSize>>20)}
		}
		text, err := Decode(name, data)
		if err != nil {
			problems = append(problems, ProblemsOf(err)...)
			continue
		}
		files = append(files, File{name, text})
	}
	return files, problems.Err()
}

// list follows links, which fs.WalkDir does not: skipping a linked folder
// would silently drop its deny rules.
func list(fsys fs.FS, dir string, wanted func(string) bool) ([]string, error) {
	if strings.Count(dir, "/") >= maxDepth {
		return nil, Problem{File: dir, Message: fmt.Sprintf("folders nest more than %d deep; does a link lead in a circle?", maxDepth)}
	}
	entries, err := fs.ReadDir(fsys, dir)
	if err != nil {
		return nil, fmt.Errorf("cannot read the folder: %w", err)
	}
	var names []string
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		name, lower, mode := path.Join(dir, entry.Name()), strings.ToLower(entry.Name()), entry.Type()
		if mode&fs.ModeSymlink != 0 {
			info, err := fs.Stat(fsys, name)
			if err != nil {
				return nil, fmt.Errorf("cannot follow a link: %w", err)
			}
			mode = info.Mode()
		}
		switch bare, isText := strings.CutSuffix(lower, ".txt"); {
		case mode.IsDir():
			inner, err := list(fsys, name, wanted)
			if err != nil {
				return nil, err
			}
			names = append(names, inner...)
		case isText && wanted(bare):
			return nil, Problem{File: name, Message: "an editor added .txt to the name, so the file would be passed over; rename it"}
		case wanted(lower) && !mode.IsRegular():
			return nil, Problem{File: name, Message: "not a regular file"}
		case wanted(lower):
			names = append(names, name)
		}
	}
	return names, nil
}

func readFile(fsys fs.FS, name string) ([]byte, error) {
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, MaxFileSize+1))
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if len(data) > MaxFileSize {
		return nil, Problem{File: name, Message: fmt.Sprintf("larger than the limit of %d MiB; split it", MaxFileSize>>20)}
	}
	return data, nil
}
