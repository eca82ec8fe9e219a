// Some commands finish in the time that Node takes to load their modules. So each also exists as one script with its
// code compiled ahead, by scripts/build-quick-start.js.
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

/** The script of each such command. */
const quickCommands = new Map([
  ["kustomize", "kustomize"],
  ["template", "template"],
  ["render", "preview"],
  ["plan", "preview"],
]);

/** Loaded on first use, but by so many charts that they are compiled ahead too. */
const quickPackages = ["re2js"];

/** Imported by code that most runs never call, and slow to load. */
const onFirstUse = /^node:(child_process|crypto|zlib|https?|http2|net|tls|dns|fs\/promises|worker_threads|stream.*)$/;

/**
 * V8's flags for a script, tuned and usual. A chart renders before optimised code pays for itself, and keeps
 * most of what it allocates. The flags are those of Node 20's V8, which takes a cache only under their usual values.
 */
const tunings = {
  template: ["--no-opt --semi-space-growth-factor=16", "--opt --semi-space-growth-factor=2"],
};

function tune(entry, isOn) {
  const flags = process.versions.v8.startsWith("11.") && tunings[entry]?.[isOn ? 0 : 1];
  if (flags) require("node:v8").setFlagsFromString(flags);
}

/** Runs a script from `dist`. V8 ignores a cache that another version of Node made. */
function quickStart(entry, dist) {
  const modules = new Map([["node:module", { createRequire: () => requireOnce }]]);

  function run(name) {
    const filename = join(dist, `quick-${name}.script`);
    const cachedData = readFileSync(join(dist, `quick-${name}.cache`));
    if (name !== entry) tune(entry, false);
    const script = new Script(readFileSync(filename, "utf8"), { filename, cachedData });
    tune(entry, true);
    const result = { exports: {} };
    script.runInThisContext()(requireOnce, result, require("node:url").pathToFileURL(filename).href);
    return result.exports;
  }

  function load(id) {
    if (quickPackages.includes(id)) return run(id);
    if (onFirstUse.test(id)) return new Proxy({}, { get: (_, key) => require(id)[key] });
    return require(id.startsWith(".") ? join(dist, id) : id);
  }

  function requireOnce(id) {
    if (!modules.has(id)) modules.set(id, load(id));
    return modules.get(id);
  }

  run(entry);
}

module.exports = { quickCommands, quickPackages, quickStart };
