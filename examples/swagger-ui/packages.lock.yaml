lockfileVersion: 1
packages:
  "swagger-ui-dist@5.17.14":
    version: "5.17.14"
    resolved: "file:archives/swagger-ui-dist-5.17.14.tgz"
    integrity: "sha512-CVbSfaLpstV65OnSjbXfVd6Sta3q3F7Cj/yYuvHMp1P90LztOLs6PfUnKEVAeiIVQt9u2SaPwv0LiH/OyMjHRw=="
