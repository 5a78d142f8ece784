import { parentPort } from "node:worker_threads";
import { analyse, type Subject } from "./parse/analyse.ts";

parentPort?.on("message", (subject: Subject) => parentPort?.postMessage(analyse(subject)));
