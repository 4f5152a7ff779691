package baresip

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// SampleRate is that of the recordings, which are 16-bit and mono.
const SampleRate = 8000

// Recording returns the path of the WAV file with what the phone has heard on
// its latest call to have had media. The lengths in its header are right only
// once that call has closed. baresip names the file by the second, so two calls
// whose media start within one share it.
func (p *Phone) Recording() string {
	p.t.Helper()
	var paths []string
	p.await("a recording", patience, func() bool {
		var err error
		paths, err = filepath.Glob(p.path("dump-*-dec.wav"))
		p.must(err)
		return len(paths) > 0
	})
	return slices.Max(paths)
}

// Heard returns the samples that Recording holds so far.
func (p *Phone) Heard() []int16 {
	p.t.Helper()
	wav, err := os.ReadFile(p.Recording())
	p.must(err)
	const lengthSize = 4
	_, chunk, _ := bytes.Cut(wav, []byte("data"))
	data := chunk[min(lengthSize, len(chunk)):]
	samples := make([]int16, len(data)/2)
	_, err = binary.Decode(data, binary.LittleEndian, samples)
	p.must(err)
	return samples
}

// AwaitTone waits until the last that the phone has heard is a tone, give or
// take 3%.
func (p *Phone) AwaitTone(hz int) {
	p.t.Helper()
	const perSecond = 4
	const window = SampleRate / perSecond
	p.await(fmt.Sprintf("a tone of %d Hz", hz), patience, func() bool {
		samples := p.Heard()
		if len(samples) < window {
			return false
		}
		heard := cycles(samples[len(samples)-window:]) * perSecond
		return 100*max(heard-hz, hz-heard) <= 3*hz
	})
}

func cycles(samples []int16) (n int) {
	for i := 1; i < len(samples); i++ {
		if samples[i-1] < 0 && samples[i] >= 0 {
			n++
		}
	}
	return n
}
