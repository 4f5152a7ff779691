package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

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
