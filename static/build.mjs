// Bundles the pages into ../terminal/bundle.

import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { icon } from "./icons.mjs";

const here = dirname(fileURLToPath(import.meta.url));
const bundle = join(here, "../terminal/bundle");
const assets = join(bundle, "assets");

// The packages whose code or fonts reach the browser.
const SHIPPED = ["preact", "lightweight-charts", "fancy-canvas", "@fontsource-variable/inter"];

function licence(name) {
  const folder = join(here, "node_modules", name);
  const about = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|notice)/i.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  const author = about.author?.name ?? about.author;
  const head = `${name} ${about.version} (${about.license})${author ? `, by ${author}` : ""}`;
  return [head, ...texts].join("\n\n");
}

const { outputFiles } = await build({
  absWorkingDir: here,
  entryPoints: ["src/main.tsx", "src/icon.svg"],
  outdir: assets,
  entryNames: "[name]-[hash]",
  publicPath: "/assets",
  loader: { ".woff2": "file", ".svg": "copy" },
  bundle: true,
  minify: true,
  format: "esm",
  target: ["es2022", "chrome111", "firefox121", "safari16.4"],
  legalComments: "eof",
  preserveSymlinks: true,
  write: false,
});

rmSync(assets, { recursive: true, force: true });
mkdirSync(assets, { recursive: true });
let page = readFileSync(join(here, "index.html"), "utf8");
for (const { path, contents } of outputFiles) {
  writeFileSync(path, contents);
  const name = basename(path);
  page = page.replace(`{${name.replace(/-\w+\./, ".")}}`, `/assets/${name}`);
}
for (const size of [192, 512]) writeFileSync(join(bundle, `icon-${size}.png`), icon(size));
writeFileSync(join(bundle, "licences.txt"), SHIPPED.map(licence).join(`\n\n${"=".repeat(80)}\n\n`));
writeFileSync(join(bundle, "index.html"), page);
