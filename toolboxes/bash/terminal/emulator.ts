import xterm, { type IBuffer } from "@xterm/headless";
import type { Screen } from "../../../protocol/wire.ts";

export const COLUMNS = 120;
export const ROWS = 40;
/** A byte scrolls at most one line, so a piece of this size fits in the scrollback. */
const PIECE_BYTES = 2048;
const ERASE_SCROLLBACK = 3;

interface Listeners {
  /** `settled` has scrolled off the screen, where nothing can redraw it. */
  onDrawn(settled: string): void;
  /** The terminal's answer to a program's query, such as for the cursor's position. */
  onReply(text: string): void;
}

/** Turns what programs write to a terminal into the text that a person would see. */
export class Emulator {
  private readonly terminal = new xterm.Terminal({
    cols: COLUMNS,
    rows: ROWS,
    scrollback: PIECE_BYTES,
    allowProposedApi: true,
    logLevel: "off",
  });
  private readonly onDrawn: Listeners["onDrawn"];

  constructor({ onDrawn, onReply }: Listeners) {
    this.onDrawn = onDrawn;
    const { parser } = this.terminal;
    this.terminal.onData(onReply);
    // What scrolled off is kept, however the output happens to be cut into pieces.
    parser.registerCsiHandler({ final: "J" }, ([part]) => part === ERASE_SCROLLBACK);
    parser.registerEscHandler({ final: "c" }, () => {
      this.settle();
      return false;
    });
  }

  /** Resolves once these bytes, and all before them, have been drawn. */
  write(bytes: Buffer): Promise<void> {
    for (let start = 0; start < bytes.length; start += PIECE_BYTES)
      this.terminal.write(bytes.subarray(start, start + PIECE_BYTES), () => this.settle());
    return new Promise((resolve) => this.terminal.write(new Uint8Array(), resolve));
  }

  screen(): Screen {
    const { normal, active } = this.terminal.buffer;
    return { lines: visibleText(normal), page: active.type === "alternate" ? visibleText(active) : "" };
  }

  /** What a keyboard would send for this text. Programs that read single keys wait for a carriage return. */
  keys(text: string): string {
    const keys = text.replace(/\r?\n/g, "\r");
    if (!this.terminal.modes.applicationCursorKeysMode) return keys;
    return [..."ABCDFH"].reduce((all, key) => all.replaceAll(`\x1b[${key}`, `\x1bO${key}`), keys);
  }

  dispose(): void {
    this.terminal.dispose();
  }

  private settle(): void {
    const { buffer, options } = this.terminal;
    this.onDrawn(textOf(buffer.normal, buffer.normal.baseY));
    if (buffer.normal.baseY === 0) return;
    // The one way to empty the scrollback that leaves the screen and the parser as they are.
    options.scrollback = 0;
    options.scrollback = PIECE_BYTES;
  }
}

function textOf(buffer: IBuffer, rows: number): string {
  let text = "";
  for (let row = 0; row < rows; row++) {
    const line = buffer.getLine(row)?.translateToString(true) ?? "";
    text += buffer.getLine(row + 1)?.isWrapped ? line : `${line.trimEnd()}\n`;
  }
  return text;
}

/** The line that the cursor is on stays unfinished, with the space after a prompt. */
function visibleText(buffer: IBuffer): string {
  const above = textOf(buffer, buffer.cursorY);
  const whole = textOf(buffer, ROWS).trimEnd();
  const current = buffer.getLine(buffer.cursorY);
  const toCursor = above + (current?.translateToString(true, 0, buffer.cursorX) ?? "");
  return toCursor.length > whole.length ? toCursor : whole;
}
