// Bundles each command whose start-up time matters into one script, with V8's compiled code beside it.
import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { build } from "esbuild";
import { quickCommands, quickPackages } from "../bin/quick-start.js";

const commandsEntry = (names) => `
import { runProgram } from "./program.ts";
${names.map((name) => `import * as ${name} from "./commands/${name}.ts";`).join("\n")}
const commands = { ${names.join(", ")} };
runProgram([[process.argv[2], commands[process.argv[2]]]], process.argv.slice(2));`;

const workerEntry = `require("../bin/quick-start.js").quickStart("print-worker", __dirname);`;

/** V8 compiles a function when it is first called. The cache is to hold them all, and to fit an ordinary process. */
function compiledCode(source) {
  setFlagsFromString("--no-lazy");
  const script = new Script(source);
  setFlagsFromString("--lazy");
  return script.createCachedData();
}

/** Leaves what a command imports on first use, such as the network code, to bundles of their own. */
function setAside(parts) {
  const resolve = ({ kind, path, resolveDir }) => {
    if (kind !== "dynamic-import") return undefined;
    const name = `quick-${basename(path, ".ts")}`;
    parts[name] = join(resolveDir, path);
    return { path: `./${name}.cjs`, external: true };
  };
  return { name: "set-aside", setup: (bundler) => bundler.onResolve({ filter: /^\..*\.ts$/ }, resolve) };
}

export async function buildQuickStart({ root, outdir, external }) {
  const parts = {};
  const common = {
    absWorkingDir: root,
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20.19",
    external,
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "__url" },
    logLevel: "warning",
  };
  async function script(name, options) {
    const { outputFiles } = await build({ ...common, ...options, write: false, minifyWhitespace: true });
    const source = `(function (require, module, __url) {"use strict";${outputFiles[0].text}})`;
    writeFileSync(join(outdir, `quick-${name}.script`), source);
    writeFileSync(join(outdir, `quick-${name}.cache`), compiledCode(source));
  }
  for (const name of new Set(quickCommands.values())) {
    const commands = [...quickCommands.keys()].filter((command) => quickCommands.get(command) === name);
    const stdin = { contents: commandsEntry(commands), resolveDir: join(root, "src/cli") };
    // A preview passes errors and files to what it imports late, so there must be one copy of their classes.
    await script(name, { stdin, plugins: name === "preview" ? [] : [setAside(parts)] });
  }
  await script("print-worker", { entryPoints: ["src/preview/print/worker.ts"] });
  const stdin = { contents: workerEntry, resolveDir: join(root, "scripts") };
  await build({ ...common, stdin, outfile: join(outdir, "print-worker.cjs") });
  for (const name of quickPackages) await script(name, { entryPoints: [name], external: [] });
  await build({
    ...common,
    entryPoints: parts,
    outdir,
    outExtension: { ".js": ".cjs" },
    define: { "import.meta.url": "__filename" },
  });
}
