# Written by gdn. Do not edit; commit it.
lockfileVersion: 1
requirements:
  "units": "http://127.0.0.1:8000/units-1.0.zip"
packages:
  "units@0.0.0":
    version: "0.0.0"
    resolved: "http://127.0.0.1:8000/units-1.0.zip"
    integrity: "sha512-ahFY5twsspzIcR8N0DPnq7AGs6x3+Cbp13aDqHWGofnSuf7Voi5kIMptwBC7PHvugGF4j8ZBOC+jD20LQo/sLg=="
    type: "archive"
