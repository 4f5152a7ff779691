package sipp

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Result is how the calls of a run went.
type Result struct {
	Successful int
	Failed     int
	Errors     string // SIPp's error log, which says why calls failed
}

// parseStats takes the counts from the last row that -trace_stat wrote.
func parseStats(stats string) (Result, error) {
	reader := csv.NewReader(strings.NewReader(stats))
	reader.Comma = ';'
	rows, err := reader.ReadAll()
	if err != nil {
		return Result{}, err
	}
	if len(rows) < 2 {
		return Result{}, errors.New("no row of counts")
	}
	count := func(name string) (int, error) {
		column := slices.Index(rows[0], name)
		if column < 0 {
			return 0, fmt.Errorf("no column %s", name)
		}
		return strconv.Atoi(rows[len(rows)-1][column])
	}
	successful, errSuccessful := count("SuccessfulCall(C)")
	failed, errFailed := count("FailedCall(C)")
	return Result{Successful: successful, Failed: failed}, errors.Join(errSuccessful, errFailed)
}
