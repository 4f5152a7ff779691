apiVersion: v2
name: cwas
description: The operator of a Communication Waiting application server for IMS networks (3GPP TS 24.615)
type: application
version: 0.1.0
appVersion: 0.1.0
# The CRD's rules use the CEL functions for IP addresses.
kubeVersion: ">=1.31.0-0"
keywords: [sip, ims, volte, call-waiting, operator]
