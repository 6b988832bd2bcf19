lockfileVersion: 1
requirements:
  a: "^1"
packages:
  "a@1.0.0":
    version: "1.0.0"
    resolved: "file:a.tgz"
    integrity: "sha512-z4PhNX7vuL3xVChQ1m2AB9Yg5AULVxXcg/SpIdNs6c5H0NE8XYXysP+DGNKHfuwvY7kxvUdBeoGlODJ6+SfaPg=="
    dependencies:
      "@s/b": "2.0.0"
