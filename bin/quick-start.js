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

/** Each flag's tuned and usual value. A walk lasts seconds, and only its hottest functions are worth optimising. */
const previewTuning = {
  "semi-space-growth-factor": [64, 2],
  "heap-growing-percent": [800, 0],
  "initial-old-space-size": [512, 0],
  "parallel-scavenge": [false, true],
  "interrupt-budget": [250000, 67584],
  "max-inlined-bytecode-size-cumulative": [100, 920],
};

/**
 * The flags of Node 20's V8 for a script. A render keeps most of what it allocates, and one chart is done before
 * optimised code pays for itself. Only flags that V8 can bear to see change belong here: those of marking crash it.
 */
const tunings = {
  template: { opt: [false, true], "semi-space-growth-factor": [16, 2] },
  preview: previewTuning,
  "print-worker": previewTuning,
};

function flagsOf(entry, column) {
  const rows = Object.entries((process.versions.v8.startsWith("11.") && tunings[entry]) || {});
  const spelt = (name, value) => (typeof value === "number" ? `--${name}=${value}` : `--${value ? "" : "no-"}${name}`);
  return rows.map(([name, values]) => spelt(name, values[column])).join(" ");
}

/** Runs a script from `dist`. V8 ignores a cache that another version of Node made. */
function quickStart(entry, dist) {
  const modules = new Map([["node:module", { createRequire: () => requireOnce }]]);
  const [tuned, usual] = [flagsOf(entry, 0), flagsOf(entry, 1)];

  /** V8 takes compiled code, Node's own included, only under its usual flags. */
  function untuned(step) {
    if (!tuned) return step();
    const { setFlagsFromString } = require("node:v8");
    setFlagsFromString(usual);
    const result = step();
    setFlagsFromString(tuned);
    return result;
  }

  function run(name) {
    const filename = join(dist, `quick-${name}.script`);
    const cachedData = readFileSync(join(dist, `quick-${name}.cache`));
    const script = untuned(() => new Script(readFileSync(filename, "utf8"), { filename, cachedData }));
    const result = { exports: {} };
    script.runInThisContext()(requireOnce, result, require("node:url").pathToFileURL(filename).href);
    return result.exports;
  }

  function onUse(id) {
    let loaded;
    const get = (_, key) => {
      loaded ??= untuned(() => require(id));
      return loaded[key];
    };
    return new Proxy({}, { get });
  }

  function load(id) {
    if (quickPackages.includes(id)) return run(id);
    if (onFirstUse.test(id)) return onUse(id);
    return untuned(() => require(id.startsWith(".") ? join(dist, id) : id));
  }

  function requireOnce(id) {
    if (!modules.has(id)) modules.set(id, load(id));
    return modules.get(id);
  }

  run(entry);
}

module.exports = { quickCommands, quickPackages, quickStart };
