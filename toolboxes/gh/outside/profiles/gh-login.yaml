description: Your GitHub token, that GitHub host and the hosts of its downloads.
discover: gh-login
