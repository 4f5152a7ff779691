package store

import (
	"fmt"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

func TestConnectReadsEachFormOfURL(t *testing.T) {
	for address, want := range map[string]string{
		"redis://localhost":                          "localhost:6379 0 env:secret <nil>",
		"redis://u:p%40ss@[::1]:7000/3":              "[::1]:7000 3 u:p@ss <nil>",
		"rediss://[::1]?server_name=redis.test":      "[::1]:6379 0 env:secret redis.test",
		"redis+sentinel://localhost,[::1]:1/cwas/2":  "FailoverClient 2 env:secret <nil>",
		"redis+cluster://:p@localhost:7000,[::1]":    "[localhost:7000 [::1]:6379] env:p",
		"rediss+cluster://localhost/?server_name=ab": "[localhost:6379] env:secret",
	} {
		client, err := Connect(Access{URL: address, Username: "env", Password: "secret"})
		if err != nil {
			t.Errorf("%s: %v", address, err)
			continue
		}
		var got string
		switch client := client.(type) {
		case *redis.Client:
			o, name := client.Options(), "<nil>"
			if o.TLSConfig != nil {
				name = o.TLSConfig.ServerName
			}
			got = fmt.Sprintf("%s %d %s:%s %s", o.Addr, o.DB, o.Username, o.Password, name)
		case *redis.ClusterClient:
			o := client.Options()
			got = fmt.Sprintf("%s %s:%s", o.Addrs, o.Username, o.Password)
		}
		if client.Close(); got != want {
			t.Errorf("%s: got %q, want %q", address, got, want)
		}
	}
}

func TestConnectNamesTheCauseButNoPassword(t *testing.T) {
	for address, want := range map[string]string{
		"localhost:6379":                      "begins with redis://",
		"http://u:hunter2@localhost":          "begins with redis://",
		"redis://u:hunter2@localhost:port":    "HOST:PORT",
		"redis://u:hunter2":                   "HOST:PORT",
		"redis://u:hunter2/x@localhost":       "%-escapes",
		"redis://u:hunter2%@localhost":        "%-escapes",
		"redis://localhost?password=hunter2":  "only query parameter",
		"redis://localhost,localhost":         "several hosts",
		"redis://localhost/hunter2":           "must be a number",
		"redis+cluster://localhost/1":         "0 on Redis Cluster",
		"redis+sentinel://:hunter2@localhost": "master's name",
	} {
		if _, err := Connect(Access{URL: address}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("Connect(%q) = %v, want %q", address, err, want)
		}
	}
}
