export { splice } from "../../system/splice.ts";
