apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: vite-htmx
spec:
  dist: []
  dependencies:
    - "htmx.org@2.0.11"
    - "static@file:static"
    - "ui@file:frontend/dist"
