//go:build bench

package bench

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// bar is the median run of one server at one rate.
type bar struct {
	name string
	rate int
	run
}

// draw writes a bar chart of CPU per call.
func draw(b *testing.B, path string, bars []bar) {
	b.Helper()
	const (
		width, left, span, row = 720, 150, 480.0, 26
		server, redis          = "#2b6cb0", "#dd8a3a"
	)
	var most float64
	for _, bar := range bars {
		most = max(most, bar.total())
	}
	var body strings.Builder
	text := func(x float64, y int, style, words string) {
		fmt.Fprintf(&body, `<text x="%.0f" y="%d" %s>%s</text>`+"\n", x, y, style, words)
	}
	box := func(x float64, y int, length float64, colour string) {
		fmt.Fprintf(&body, `<rect x="%.0f" y="%d" width="%.0f" height="18" fill="%s"/>`+"\n", x, y-14, length, colour)
	}

	y := row
	text(16, y, `font-weight="bold"`, "CPU per call, in microseconds")
	for i, key := range []struct{ colour, name string }{{server, "server"}, {redis, "Redis"}} {
		box(float64(500+100*i), y, 18, key.colour)
		text(float64(524+100*i), y, "", key.name)
	}
	for i, bar := range bars {
		if i == 0 || bar.rate != bars[i-1].rate {
			y += row + 8
			text(16, y, `fill="#555"`, fmt.Sprintf("%d calls/s", bar.rate))
		}
		y += row
		scale := span / most
		text(left-10, y, `text-anchor="end"`, bar.name)
		box(left, y, bar.server*scale, server)
		box(left+bar.server*scale, y, bar.redis*scale, redis)
		text(left+bar.total()*scale+8, y, "", fmt.Sprintf("%.0f", bar.total()))
	}
	svg := fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="14">`+"\n"+
		`<rect width="100%%" height="100%%" fill="white"/>`+"\n%s</svg>\n", width, y+row, &body)
	if err := os.WriteFile(path, []byte(svg), 0o644); err != nil {
		b.Fatal(err)
	}
}
