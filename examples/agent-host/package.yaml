apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: agent-host
  version: "0.1.0"
spec:
  dist: []
  dependencies:
    - "file:tools"
  dependencyValues:
    text-tools:
      greeting: Welcome
