apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: esbuild-tool
spec:
  dist: []
  dependencies:
    - "@esbuild/linux-x64@0.28.2"
    - "@esbuild/linux-arm64@0.28.2"
    - "@esbuild/darwin-x64@0.28.2"
    - "@esbuild/darwin-arm64@0.28.2"
    - "@esbuild/win32-x64@0.28.2"
