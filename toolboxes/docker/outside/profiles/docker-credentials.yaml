description: Pulls private images with your registry logins. Your credential helper runs outside every sandbox.
discover: docker-credentials
