package cli

import (
	"fmt"
	"slices"
	"strings"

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
