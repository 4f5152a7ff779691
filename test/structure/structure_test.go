package structure

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"cwas.dev/cwas/internal/must"
)

const module = "cwas.dev/cwas/"

var root = os.DirFS("../..")

// nameOf is what the table calls the package in a folder.
func nameOf(dir string) string {
	if strings.HasPrefix(dir, "cmd/") {
		return "cmd/…"
	}
	return strings.TrimPrefix(dir, "internal/")
}

// readTable returns the row of each package, counted from the top.
func readTable(t *testing.T) map[string]int {
	t.Helper()
	page, err := fs.ReadFile(root, "docs/architecture.md")
	must.Succeed(t, err)
	_, section, _ := strings.Cut(string(page), "\n## Packages\n")
	section, _, _ = strings.Cut(section, "\n## ")
	rows := map[string]int{}
	for row, firstCell := range regexp.MustCompile("(?m)^\\| (`[^|]*`) \\|").FindAllStringSubmatch(section, -1) {
		for name := range strings.SplitSeq(strings.ReplaceAll(firstCell[1], "`", ""), ", ") {
			if _, twice := rows[name]; twice {
				t.Errorf("%s is in the table twice", name)
			}
			rows[name] = row
		}
	}
	if len(rows) == 0 {
		t.Fatal("docs/architecture.md has no table under the heading Packages")
	}
	return rows
}

// readImports returns what each package of the product imports, by its folder.
// It reads the files itself, since "go list" leaves out those for other systems,
// and the test cache would not see them change.
func readImports(t *testing.T) map[string][]string {
	t.Helper()
	imports := map[string][]string{}
	must.Succeed(t, fs.WalkDir(root, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (file == "test" || entry.Name() == "testdata" || file != "." && entry.Name()[0] == '.'):
			return fs.SkipDir
		case !strings.HasSuffix(file, ".go") || strings.HasSuffix(file, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(root, file)
		must.Succeed(t, err)
		parsed, err := parser.ParseFile(token.NewFileSet(), file, source, parser.ImportsOnly)
		must.Succeed(t, err)
		all := imports[path.Dir(file)]
		for _, spec := range parsed.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			must.Succeed(t, err)
			all = append(all, imported)
		}
		slices.Sort(all)
		imports[path.Dir(file)] = slices.Compact(all)
		return nil
	}))
	// These are helpers for tests.
	maps.DeleteFunc(imports, func(dir string, imported []string) bool {
		return strings.HasSuffix(dir, "test") || slices.Contains(imported, "testing")
	})
	return imports
}

func TestTableListsEveryPackage(t *testing.T) {
	rows, found := readTable(t), map[string]bool{}
	for dir := range readImports(t) {
		found[nameOf(dir)] = true
		if _, listed := rows[nameOf(dir)]; !listed {
			t.Errorf("%s is not in the package table of docs/architecture.md", dir)
		}
	}
	for name := range rows {
		if !found[name] {
			t.Errorf("the table lists %s, which is no package of the product", name)
		}
	}
}

func TestImportsPointDownTheTable(t *testing.T) {
	rows := readTable(t)
	for dir, imports := range readImports(t) {
		for _, imported := range imports {
			target, ours := strings.CutPrefix(imported, module)
			switch row, listed := rows[nameOf(target)]; {
			case !ours:
			case !listed:
				t.Errorf("%s imports %s, which is not in the table", dir, target)
			case row < rows[nameOf(dir)]:
				t.Errorf("%s imports %s, which is above it in the table", dir, target)
			}
		}
	}
}

// The programs share packages, through which a library could slip in.
func TestEachLargeLibraryHasOneProgram(t *testing.T) {
	owners := map[string]string{
		"sigs.k8s.io/controller-runtime": "cmd/cwas-operator",
		"k8s.io/client-go":               "cmd/cwas-operator",
		"github.com/emiago/diago":        "cmd/cwas-mrf",
	}
	for program := range readImports(t) {
		if !strings.HasPrefix(program, "cmd/") {
			continue
		}
		list := exec.CommandContext(t.Context(), "go", "list", "-deps", module+program)
		list.Stderr = t.Output()
		packages, err := list.Output()
		must.Succeed(t, err)
		for library, owner := range owners {
			if got, want := strings.Contains(string(packages), library), program == owner; got != want {
				t.Errorf("%s links %s: %t, want %t", program, library, got, want)
			}
		}
	}
}
