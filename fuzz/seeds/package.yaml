apiVersion: agents.example.io/v1alpha1
kind: Package
metadata: { name: "@s/a", version: "1.0.0" }
spec:
  dependencies: ["b@^1", "file:../c"]
  resources: [resources.yaml]
  dist: [dist]
  values: &values { n: 0x1f, f: 1.5e3, t: "a\tb" }
  dependencyValues:
    b: { <<: *values, n: ~ }
  overrides: { "com.*": "-" }
  onDuplicate: override
