description: The registries that your own npm, pip and cargo use, with their mirror settings but no credentials.
discover: package-registries
