import { resolve } from "node:path";
import { build } from "esbuild";

/** `import text from "inline:./file"` gives a page's script or style sheet, bundled for the browser, as a string. */
export const inlineAssets = {
  name: "inline-assets",
  setup(outer) {
    outer.onResolve({ filter: /^inline:/ }, ({ path, resolveDir }) => ({
      path: resolve(resolveDir, path.slice("inline:".length)),
      namespace: "inline",
    }));
    outer.onLoad({ filter: /./, namespace: "inline" }, async ({ path }) => {
      const { outputFiles } = await build({ entryPoints: [path], bundle: true, minify: true, write: false });
      return { contents: outputFiles[0].text, loader: "text" };
    });
  },
};
