apiVersion: v1
kind: Tool
metadata: { name: t }
spec: { runtime: node, entry: run.js, exports: [name: run] }
---
apiVersion: v1
kind: Agent
metadata: { name: a }
spec:
  tools: [Tool/t, { ref: Tool/t, package: b }]
  prompts:
    systemRef: ./run.js
    system: |
      text
