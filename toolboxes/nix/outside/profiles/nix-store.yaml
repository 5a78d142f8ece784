description: The nix store or its daemon's socket, and the substituters in your nix configuration.
for_owner_of: nix
discover: nix-store
