apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: greeter
  version: "0.1.0"
spec:
  dist: [dist]
  dependencies:
    - "swagger-ui-dist@5.17.14"
