package mrf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

const maxPromptSeconds = 300

// rates are those in common use, for each of which the resampler's table is small.
var rates = []uint32{8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 96000}

// wavFormat is the start of a "fmt " chunk.
type wavFormat struct {
	Encoding, Channels uint16
	Rate, _            uint32
	FrameBytes, Bits   uint16
}

// decodeWAV converts a file of integer PCM, and says why it refuses any other.
func decodeWAV(file []byte) (recording, error) {
	if len(file) < 12 || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE" {
		return nil, errors.New("not a WAV file")
	}
	format, err := parseFormat(chunk(file[12:], "fmt "))
	if err != nil {
		return nil, err
	}
	data := chunk(file[12:], "data")
	switch frames := len(data) / int(format.FrameBytes); {
	case frames == 0:
		return nil, errors.New("it holds no audio")
	case frames > maxPromptSeconds*int(format.Rate):
		return nil, fmt.Errorf("it is longer than %d s", maxPromptSeconds)
	}
	return resample(format.mono(data), int(format.Rate)), nil
}

// chunk returns the body of a RIFF chunk, or nil. One that claims to go past the
// end is cut there, because a program that writes to a pipe cannot know its length.
func chunk(chunks []byte, id string) []byte {
	for len(chunks) >= 8 {
		body := chunks[8:]
		size := int(min(uint64(binary.LittleEndian.Uint32(chunks[4:])), uint64(len(body))))
		if string(chunks[:4]) == id {
			return body[:size]
		}
		chunks = body[min(size+size%2, len(body)):]
	}
	return nil
}

func parseFormat(body []byte) (wavFormat, error) {
	const integerPCM, extensible, subformatAt = 1, 0xFFFE, 24
	var f wavFormat
	if _, err := binary.Decode(body, binary.LittleEndian, &f); err != nil {
		return f, errors.New("its fmt chunk is missing or cut short")
	}
	if f.Encoding == extensible && len(body) >= subformatAt+2 {
		f.Encoding = binary.LittleEndian.Uint16(body[subformatAt:])
	}
	switch {
	case f.Encoding != integerPCM:
		return f, fmt.Errorf("its encoding is format %d, not integer PCM", f.Encoding)
	case f.Bits != 8 && f.Bits != 16 && f.Bits != 24 && f.Bits != 32:
		return f, fmt.Errorf("its samples have %d bits, not 8, 16, 24 or 32", f.Bits)
	case f.Channels != 1 && f.Channels != 2:
		return f, fmt.Errorf("it has %d channels, not 1 or 2", f.Channels)
	case !slices.Contains(rates, f.Rate):
		return f, fmt.Errorf("its rate is %d Hz, not one of %d", f.Rate, rates)
	case f.FrameBytes != f.Channels*f.Bits/8:
		return f, fmt.Errorf("its block size of %d does not fit %d channels of %d bits", f.FrameBytes, f.Channels, f.Bits)
	}
	return f, nil
}

// mono returns the mean of the channels, on the scale of 16 bits.
func (f wavFormat) mono(data []byte) []float32 {
	width, channels := int(f.Bits/8), int(f.Channels)
	mixed := make([]float32, len(data)/int(f.FrameBytes))
	for i := range len(mixed) * channels {
		var word [4]byte
		copy(word[4-width:], data[i*width:])
		if width == 1 {
			word[3] ^= 0x80 // Only 8-bit samples are unsigned.
		}
		mixed[i/channels] += float32(int32(binary.LittleEndian.Uint32(word[:]))) / float32(channels<<16)
	}
	return mixed
}
