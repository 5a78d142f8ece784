export interface Deferred<Value> {
  promise: Promise<Value>;
  resolve(value: Value): void;
  reject(error: unknown): void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred<Value = void>(): Deferred<Value> {
  let settle!: Omit<Deferred<Value>, "promise">;
  const promise = new Promise<Value>((resolve, reject) => {
    settle = { resolve, reject };
  });
  return { promise, ...settle };
}

/** The promise's value, or undefined when it takes longer than `ms` or the signal aborts. No timer is left behind. */
export function within<Value>(promise: Promise<Value>, ms: number, signal?: AbortSignal): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const release = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", giveUp);
    };
    const giveUp = (): void => {
      release();
      resolve(undefined);
    };
    const timer = Number.isFinite(ms) ? setTimeout(giveUp, ms) : undefined;
    signal?.addEventListener("abort", giveUp);
    if (signal?.aborted) giveUp();
    promise.then(resolve, reject).finally(release);
  });
}
