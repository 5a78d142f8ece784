/** How far the grant that answers a request reaches, narrowest first. */
export const SCOPES = ["hour", "here", "everywhere"] as const;
export type Scope = (typeof SCOPES)[number];

export const SCOPE_LABELS: Record<Scope, string> = {
  hour: "Allow here for an hour",
  here: "Always allow here",
  everywhere: "Always allow everywhere",
};
