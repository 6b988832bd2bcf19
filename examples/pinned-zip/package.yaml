apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: pinned-zip
spec:
  dist: []
  dependencies:
    - "units@http://127.0.0.1:8000/units-1.0.zip"
