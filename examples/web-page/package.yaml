apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: web-page
spec:
  dist: []
  dependencies:
    - "@fontsource/inter@^5.3.1"
    - "lit@^3.3.3"
    - "static@file:static"
  entries:
    - "@fontsource/inter"
    - "static/app.js"
    - "static/site.css"
