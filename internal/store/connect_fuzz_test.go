package store

import (
	"context"
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

// Wherever a password stands in a URL, by mistake or not, no error repeats it.
func FuzzConnect(f *testing.F) {
	// The client may look its host up as it is made, and these hosts are nobody's.
	system := net.DefaultResolver
	f.Cleanup(func() { net.DefaultResolver = system })
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		return nil, errors.ErrUnsupported
	}}

	const password = "hunter2"
	f.Add("redis://u:", "%40@[::1]:7000/3")
	f.Add("rediss+sentinel://:", "@localhost,[::1]:1/cwas/2?server_name=redis.test")
	f.Add("redis+cluster://localhost:7000,127.0.0.1?password=", "")
	f.Fuzz(func(t *testing.T, before, after string) {
		client, err := Connect(Access{URL: before + password + after})
		if err != nil {
			if strings.Contains(err.Error(), password) {
				t.Fatalf("the error has the password: %v", err)
			}
			return
		}
		defer client.Close()
		if cluster, ok := client.(*redis.ClusterClient); ok != strings.Contains(strings.SplitN(before, "://", 2)[0], "+cluster") {
			t.Fatalf("%q gave a %T", before, client)
		} else if ok && len(cluster.Options().Addrs) == 0 {
			t.Fatal("the cluster has no address")
		}
	})
}
