apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: text-tools
  version: "1.0.0"
spec:
  resources:
    - greet/tool.yaml
    - count/tool.yaml
  values:
    greeting: Hello
