import script from "inline:./page/main.ts";
import style from "inline:./page/style.css";
import { createHash } from "node:crypto";

const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** Only the page's own script and style run, and the script cannot turn a string into markup. */
export const CONTENT_POLICY = [
  "default-src 'none'",
  `script-src ${hash(script)}`,
  `style-src ${hash(style)}`,
  "img-src data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

export const documentFor = (control: boolean): string => `<!doctype html>
<html lang="en"${control ? " data-control" : ""}>
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>toolcrib</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body><noscript>This page needs JavaScript. In a terminal, use toolcrib log.</noscript><script>${script}</script></body>
</html>
`;
