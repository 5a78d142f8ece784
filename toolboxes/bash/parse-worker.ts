import { parentPort } from "node:worker_threads";
import { analyse } from "./parse/analyse.ts";
import type { Subject } from "./parse/walk.ts";

parentPort?.on("message", (subject: Subject) => parentPort?.postMessage(analyse(subject)));
