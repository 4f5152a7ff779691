package controllers

import (
	"strings"
	"testing"
)

func TestLongRedisNamesFitAndDiffer(t *testing.T) {
	cws, seen := service(t, ""), map[string]bool{}
	for length := 45; length <= 63; length++ {
		cws.Name = strings.Repeat("a", length)
		name := redisName(cws)
		if len(name) > 52 || seen[name] {
			t.Errorf("a name of %d characters gives %s, which is too long or taken", length, name)
		}
		seen[name] = true
	}
}
