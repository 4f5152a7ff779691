package call_test

import (
	"slices"
	"testing"
)

func TestCallHeldForAnAnnouncementIsReportedByItsOwnCallID(t *testing.T) {
	for _, ending := range []string{"M>AS 488", "wait 1s"} {
		t.Run(ending, func(t *testing.T) {
			onEachDeployment(t, func(s stage) {
				s.do("C>B INVITE")
				want := []string{s.Sent.Get("Call-ID")}
				s.do("wait 0.1s").are("M INVITE")
				result, err := s.Do(ending)
				var got []string
				for _, a := range result.Arrivals {
					if a.Report != nil {
						got = append(got, a.Report.SIPCallID)
					}
				}
				if err != nil || !slices.Equal(got, want) {
					s.t.Errorf("reported %q (%v), want %q", got, err, want)
				}
			}, "peer M", "set maxWaiting=0 busy=sip:annc@m.test;play=busy", "call A>B")
		})
	}
}
