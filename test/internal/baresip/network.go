package baresip

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"syscall"
)

// Isolate starts the test program afresh in a network namespace that has only
// loopback, unless it is in one. A package that starts phones calls it first in
// TestMain: baresip binds its RTP and DNS sockets to every interface, and has no
// setting for that.
//
// Nothing can be downloaded afterwards, Go modules included.
func Isolate() error {
	if isolated, err := onlyLoopback(); isolated || err != nil {
		return err
	}
	unshare, err := exec.LookPath("unshare")
	if err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	args := []string{unshare, "--net"}
	if os.Geteuid() != 0 {
		args = append(args, "--map-root-user")
	}
	args = append(args, "sh", "-c", `ip link set lo up && exec "$@"`, "sh", self)
	return fmt.Errorf("running unshare: %w", syscall.Exec(unshare, append(args, os.Args[1:]...), os.Environ()))
}

// onlyLoopback reports whether loopback is up, and no other interface is.
func onlyLoopback() (bool, error) {
	interfaces, err := net.Interfaces()
	up := slices.DeleteFunc(interfaces, func(i net.Interface) bool { return i.Flags&net.FlagUp == 0 })
	return len(up) == 1 && up[0].Flags&net.FlagLoopback != 0, err
}
