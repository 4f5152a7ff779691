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

// A name that changed would leave the old objects behind, and a volume with them.
func TestShortenedNamesStayTheSame(t *testing.T) {
	cws := service(t, "")
	cws.Name = strings.Repeat("a", 63)
	for got, want := range map[string]string{
		redisName(cws): cws.Name[:37] + "-7d3e74a0-redis",
		mrfName(cws):   cws.Name[:50] + "-7d3e74a0-mrf",
		xcapName(cws):  cws.Name[:49] + "-7d3e74a0-xcap",
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
