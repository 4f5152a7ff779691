package phone

import (
	"time"

	"cwas.dev/cwas/api/v1alpha1"
)

// Settings is how the service is expected to treat user B. The limits of NDUB
// are taken to be the defaults: waiting at one call, one waiting, three in all.
type Settings struct {
	Mode         v1alpha1.Mode
	TASCW        time.Duration // zero if it is not used
	Active       bool
	NotifyCaller bool
	Body         v1alpha1.Body
	Expires      bool
	GRUU         bool
}

// SettingsOf returns what a defaulted spec promises to a user who has no
// subscription of their own.
func SettingsOf(spec v1alpha1.CWServiceSpec) Settings {
	return Settings{
		Mode:         spec.Mode,
		TASCW:        spec.Timers.TASCW.Duration,
		Active:       *spec.SubscriptionDefaults.Active,
		NotifyCaller: *spec.SubscriptionDefaults.NotifyCaller,
		Body:         spec.Indication.Body,
		Expires:      *spec.Indication.Expires,
		GRUU:         *spec.Indication.GRUU,
	}
}

func (Settings) always() bool { return true }

func (s Settings) networkBased() bool { return s.Active && s.Mode != v1alpha1.ModeTerminalBased }

func (s Settings) terminalBased() bool { return s.Active && s.Mode != v1alpha1.ModeNetworkBased }

func (s Settings) inactiveInNetwork() bool { return !s.Active && s.Mode != v1alpha1.ModeTerminalBased }

func (s Settings) inactiveInTerminal() bool { return !s.Active && s.Mode != v1alpha1.ModeNetworkBased }
