//go:build e2e

package e2e

import (
	"bufio"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// shownLines is how much of each pod's log a failure shows.
const shownLines = 30

// describe lists the objects and events of a namespace.
func describe(ctx context.Context, namespace string) string {
	return "namespace " + namespace + "\n" +
		show(ctx, namespace, "get", "cwservices,deployments,pods,services,endpointslices,hpa,pvc", "--output", "wide") +
		show(ctx, namespace, "events")
}

func operatorLogs(ctx context.Context) string {
	return show(ctx, operatorNamespace, "logs", "--selector", operatorSelector.String(), "--prefix", "--tail", "100")
}

func show(ctx context.Context, namespace string, args ...string) string {
	output, err := command(ctx, namespace, "", "kubectl", args...)
	if err != nil {
		return err.Error() + "\n"
	}
	return output + "\n"
}

// podLogs keeps the end of each pod's log as it is written, because the pods
// that explain a failure have often been deleted by then.
type podLogs struct {
	mu    sync.Mutex
	lines map[string][]string
}

func (l *podLogs) follow(ctx context.Context, namespace string) error {
	watch, err := clientset.CoreV1().Pods(namespace).Watch(ctx, metav1.ListOptions{})
	if err != nil {
		return err
	}
	l.lines = map[string][]string{}
	go func() {
		followed := map[string]bool{}
		for event := range watch.ResultChan() {
			pod, ok := event.Object.(*corev1.Pod)
			if !ok {
				continue
			}
			for _, container := range pod.Status.ContainerStatuses {
				if container.State.Waiting == nil && !followed[container.ContainerID] {
					followed[container.ContainerID] = true
					go l.read(ctx, pod, container.Name)
				}
			}
		}
	}()
	return nil
}

func (l *podLogs) read(ctx context.Context, pod *corev1.Pod, container string) {
	options := &corev1.PodLogOptions{Container: container, Follow: true}
	stream, err := clientset.CoreV1().Pods(pod.Namespace).GetLogs(pod.Name, options).Stream(ctx)
	if err != nil {
		l.add(pod, err.Error())
		return
	}
	defer stream.Close()
	for scanner := bufio.NewScanner(stream); scanner.Scan(); {
		l.add(pod, scanner.Text())
	}
}

func (l *podLogs) add(pod *corev1.Pod, line string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	// Under load, the lines about calls would push out all others.
	name := pod.Name
	if strings.Contains(line, `"callID"`) {
		name += ", calls"
	}
	lines := l.lines[name]
	l.lines[name] = append(lines[max(0, len(lines)+1-shownLines):], line)
}

func (l *podLogs) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var text strings.Builder
	for _, pod := range slices.Sorted(maps.Keys(l.lines)) {
		fmt.Fprintf(&text, "log of %s:\n%s\n\n", pod, strings.Join(l.lines[pod], "\n"))
	}
	return text.String()
}
