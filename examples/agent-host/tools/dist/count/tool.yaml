apiVersion: agents.example.io/v1alpha1
kind: Tool
metadata:
  name: count
spec:
  runtime: python
  entry: count/main.py
  exports:
    - name: count.words
      description: Counts the words of its input
