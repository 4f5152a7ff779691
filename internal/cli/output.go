package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

// choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value   T
	allowed []string
}

// addChoice adds a flag whose default is the first of its words.
func addChoice[T ~string](cmd *cobra.Command, name, shorthand, usage string, words ...T) *T {
	c := &choice[T]{value: words[0]}
	for _, word := range words {
		c.allowed = append(c.allowed, string(word))
	}
	cmd.Flags().VarP(c, name, shorthand, usage)
	completeFlag(cmd, name, c.allowed...)
	return &c.value
}

func (c *choice[T]) String() string { return string(c.value) }
func (c *choice[T]) Type() string   { return strings.Join(c.allowed, "|") }

func (c *choice[T]) Set(word string) error {
	if !slices.Contains(c.allowed, word) {
		return fmt.Errorf("want one of %s", strings.Join(c.allowed, ", "))
	}
	c.value = T(word)
	return nil
}

// completeFlag makes the shell offer words for a flag's value, and no files.
func completeFlag(cmd *cobra.Command, name string, words ...string) {
	// Cobra's only errors are for a flag that does not exist or is given twice.
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// format is how a command prints its result.
type format string

const (
	formatTable format = "table"
	formatJSON  format = "json"
	formatCSV   format = "csv"
)

func addOutput(cmd *cobra.Command) *format {
	return addChoice(cmd, "output", "o", "how to print the result", formatTable, formatJSON)
}

// result can be printed as JSON, or as a table whose first row is its heading.
type result interface{ table() [][]string }

func (f format) print(out io.Writer, r result) error {
	if f == formatJSON {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(r)
	}
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range r.table() {
		if _, err := fmt.Fprintln(columns, strings.Join(row, "\t")); err != nil {
			return err
		}
	}
	return columns.Flush()
}

// nothing fills a cell of a table that has no value.
const nothing = "-"
