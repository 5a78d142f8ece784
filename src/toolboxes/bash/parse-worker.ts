import { parentPort, workerData } from "node:worker_threads";
import { analyse } from "./parse/analyse.ts";

parentPort?.postMessage(analyse(workerData));
