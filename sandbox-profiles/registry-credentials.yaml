description: Lets npm, pip and cargo read your private registries. The tokens stay in the proxy.
profiles: [package-registries]
discover: registry-credentials
