import type { Extent } from "../../registry/grants/change.ts";
import type { Site } from "../../registry/site.ts";
import type { Scope } from "./scopes.ts";
import type { StoredRequest } from "./store.ts";

/** What a person is asked to approve. */
export interface Proposal {
  /** It can hold anything that a sandbox wrote. */
  shown: string;
  question: string;
  /** Does exactly what was shown, and says what it did. */
  apply(scope?: Scope | Extent): string;
  /** It makes a grant, so `apply` takes a scope. The default is the narrowest. */
  grants?: boolean;
  /** What stays in the store as approved. */
  keep?(): StoredRequest;
}

/** One kind of request. `site` is that of the request's workspace. */
export interface RequestKind {
  propose(site: Site, request: StoredRequest): Proposal;
  /** Says what declining leaves. With `keep`, the request stays in the store as declined. */
  decline(site: Site, request: StoredRequest): { message: string; keep?: StoredRequest };
}
