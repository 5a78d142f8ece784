import { ACTED } from "./action.ts";

const POLL_MS = 1500;

/** Runs `refresh` now, again and again, and at once after an action. */
export function poll(refresh: () => Promise<void>): void {
  const again = async (): Promise<void> => {
    await refresh();
    setTimeout(again, POLL_MS);
  };
  addEventListener(ACTED, refresh);
  void again();
}
