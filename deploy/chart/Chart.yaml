apiVersion: v2
name: cordwood
description: Archives the logs of every pod in your own bucket
type: application
version: 0.3.0
appVersion: 0.3.0
kubeVersion: ">=1.25.0-0"
