package mrf

import (
	"math"
)

// A note is a sine, or silence if it has no frequency.
type note struct {
	hz           float64
	milliseconds int64
}

// tones are the provisioned sequences, by name. 425 Hz is the usual frequency
// of Europe's supervisory tones.
var tones = map[string]recording{
	"waiting":     compose(note{425, 1000}, note{0, 200}, note{425, 200}, note{0, 2600}),
	"busy":        compose(note{425, 500}, note{0, 500}),
	"activated":   compose(note{0, 300}, note{600, 200}, note{900, 400}, note{0, 300}),
	"deactivated": compose(note{0, 300}, note{900, 200}, note{600, 400}, note{0, 300}),
}

func compose(notes ...note) recording {
	const (
		amplitude = 7200 // about -10 dBm0
		ramp      = 40   // samples; a sudden edge would click
	)
	var prompt recording
	for _, n := range notes {
		length := n.milliseconds * sampleRate / 1000
		for i := range length {
			envelope := float64(min(i, length-1-i, ramp)) / ramp
			prompt = append(prompt, int16(amplitude*envelope*math.Sin(2*math.Pi*n.hz*float64(i)/sampleRate)))
		}
	}
	return prompt
}
