apiVersion: agents.example.io/v1alpha1
kind: Tool
metadata:
  name: greet
spec:
  runtime: node
  entry: greet/index.mjs
  exports:
    - name: greet.run
      description: Greets its input
