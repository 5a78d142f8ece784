import { once } from "node:events";
import type { Server } from "node:net";
import { messageOf, systemCode } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";
import { describeHolder, recordHolder } from "./port-holders.ts";

interface Options {
  site: Site;
  toolbox: string;
  port: number;
  server: Server;
  /** The port was in use at first, and is ours now. */
  onTaken(notice: string): void;
}

const RETRY_MS = 500;

/** One port on the machine's loopback. While another has it, this waits for its turn. */
export class PublishedPort {
  private readonly options: Options;
  private retry?: NodeJS.Timeout;
  private release?: () => void;
  private closed = false;

  constructor(options: Options) {
    this.options = options;
  }

  /** Returns a warning if it is not published yet. */
  async open(): Promise<string[]> {
    const { site, port } = this.options;
    try {
      if (await this.listen()) return [];
      return [
        `Port ${port} is not published yet, because ${describeHolder(site, port)} has it. It is published here as soon as it is free.`,
      ];
    } catch (error) {
      return [`Port ${port} is not published (${messageOf(error)}). Publish another.`];
    }
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.retry);
    this.release?.();
    this.release = undefined;
    this.options.server.close();
  }

  private async listen(): Promise<boolean> {
    const { site, toolbox, port, server } = this.options;
    try {
      await once(server.listen(port, "127.0.0.1"), "listening");
    } catch (error) {
      if (systemCode(error) !== "EADDRINUSE") throw error;
      if (!this.closed) this.retry = setTimeout(() => this.tryAgain(), RETRY_MS).unref();
      return false;
    }
    if (this.closed) server.close();
    else this.release = recordHolder(site, toolbox, port);
    return true;
  }

  private async tryAgain(): Promise<void> {
    const { port, onTaken } = this.options;
    if (await this.listen().catch(() => false)) onTaken(`Port ${port} became free, and is published now.`);
  }
}
