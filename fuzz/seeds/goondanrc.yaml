registry: https://registry.example.com
registries:
  "https://registry.example.com": { token: "${TOKEN}", protocol: npm }
scopedRegistries:
  - { url: "https://example.org", scopes: ["@s", com.example] }
mirrors: { "https://example.org/": "https://example.net/" }
limits: { packedSize: 2 MiB }
network: { retries: 0 }
