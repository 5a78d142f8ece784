import { z } from "../kit/index.ts";
import { parseXml } from "./xml.ts";

export const coverage = z.object({
  percent: z.number(),
  files: z.array(z.object({ file: z.string(), percent: z.number() })),
});

const children = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodDefault<z.ZodArray<z.ZodObject<Shape>>> =>
  z.array(z.object(shape)).default([]);
const percent = z.coerce.number().transform((rate) => Math.round(rate * 1000) / 10);
const classes = children({ class: children({ filename: z.string(), "line-rate": percent }) });
const report = z.object({
  coverage: z.tuple([z.object({ "line-rate": percent, packages: children({ package: children({ classes }) }) })]),
});

/** Reads the Cobertura report, because pytest-cov writes JSON only from version 4.1. */
export function readCoverage(xml: string): z.output<typeof coverage> {
  const [total] = report.parse(parseXml(xml)).coverage;
  const files = total.packages
    .flatMap((group) => group.package)
    .flatMap((folder) => folder.classes)
    .flatMap((group) => group.class);
  return {
    percent: total["line-rate"],
    files: files.map((file) => ({ file: file.filename, percent: file["line-rate"] })),
  };
}
