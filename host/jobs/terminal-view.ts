import type { Screen } from "../../protocol/wire.ts";
import { clip } from "../../text/bounded-text.ts";

/** How long a terminal has to stand still before a wait ends: at a prompt after keys, at one otherwise, and at none. */
const STILL_MS = { answered: 300, prompted: 2000, silent: 5000 };
const PROMPT = /[:?>$#%\])›»] ?$/;

/** What a job's terminal shows, and how much of that its caller has read. */
export class TerminalView {
  private screen: Screen = { lines: "", page: "" };
  private seen = this.screen;
  private changedAt = Date.now();
  private hasChanged = false;

  show({ lines, page }: Screen): void {
    this.screen = { lines: clip(lines), page: clip(page) };
    this.changedAt = Date.now();
    this.hasChanged = true;
  }

  /** Whether a wait that began at `since` should end. Nothing tells that a program waits for keys, so this is a guess. */
  isIdle(afterKeys: boolean, since: number): boolean {
    const text = this.screen.page || this.screen.lines;
    const isOpen = this.hasChanged && text !== "" && !text.endsWith("\n");
    const still = Date.now() - Math.max(since, this.changedAt);
    if (afterKeys) return still > (isOpen && this.changedAt >= since ? STILL_MS.answered : STILL_MS.silent);
    return isOpen && (this.screen.page !== "" || PROMPT.test(text)) && still > STILL_MS.prompted;
  }

  /** The new text, given what has scrolled off since the last time. From a line that was redrawn, all is given again. */
  take(scrolled: string): string {
    const { screen, seen } = this;
    this.seen = screen;
    this.hasChanged = false;
    const text = scrolled + screen.lines;
    let same = 0;
    while (same < seen.lines.length && text[same] === seen.lines[same]) same++;
    // A finished line loses the space after its prompt.
    const start = /^ *$/.test(seen.lines.slice(same)) ? same : text.slice(0, same).lastIndexOf("\n") + 1;
    return text.slice(start) + (screen.page === seen.page ? "" : screen.page);
  }
}
