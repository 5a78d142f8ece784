description: The registries that your own npm, pnpm, yarn, pip, cargo, Go, Maven and RubyGems use, with their mirror settings but no credentials.
discover: package-registries
