apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: adder-sys
spec:
  dist: []
  downloads:
    adder:
      version: "1.0"
      url: "http://127.0.0.1:8000/{version}/adder-{variant}.tar.gz"
      checksums: "http://127.0.0.1:8000/{version}/SHA256SUMS"
      license: MIT OR Apache-2.0
      variants:
        linux-x64: 'cfg(all(target_os = "linux", target_arch = "x86_64"))'
        linux-arm64: 'cfg(all(target_os = "linux", target_arch = "aarch64"))'
        windows-x64: x86_64-pc-windows-gnu
