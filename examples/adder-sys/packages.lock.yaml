# Written by gdn. Do not edit; commit it.
lockfileVersion: 1
packages: {}
downloads:
  "adder":
    version: "1.0"
    variants:
      "linux-arm64":
        resolved: "http://127.0.0.1:8000/1.0/adder-linux-arm64.tar.gz"
        integrity: "sha512-r1Wd3MmfQNmlAeykttSW962mf6b/+i9lHscjQQXe6arbF13ndAeuj7hP7rtlx8d0kgwxXC9wFrLwizfE1LFUeQ=="
        sha256: "e3cad4e091cfd519817281530ccf3e8dff60aab4adf02732acd349a0de0ef758"
        type: "archive"
        checksums: "http://127.0.0.1:8000/1.0/SHA256SUMS"
      "linux-x64":
        resolved: "http://127.0.0.1:8000/1.0/adder-linux-x64.tar.gz"
        integrity: "sha512-KaSag1tIDlwQKqlZ66QYHGGKINpNpuQbxAd98EPvw/zNeo59M6/WMKxN0Q2TCAIYo9ymJrasKkTRoRqsyymcFw=="
        sha256: "4aead7715f9d7eb921c45d1cb64bb44ec3d52a838b2dbdc71264028e27dc570e"
        type: "archive"
        checksums: "http://127.0.0.1:8000/1.0/SHA256SUMS"
      "windows-x64":
        resolved: "http://127.0.0.1:8000/1.0/adder-windows-x64.tar.gz"
        integrity: "sha512-tk/oAY57aKWVLDZIQ6VtUD5h6hW8bpUhJCqu+vzqG1oOgi52ceUWnk5llDI5qx8Tk5isb2QoyY6TVB2LdZiruA=="
        sha256: "0cdb7858549c76284e522cdccb7f5ce26cb37e1c0d5b3d1f030444c969384eed"
        type: "archive"
        checksums: "http://127.0.0.1:8000/1.0/SHA256SUMS"
