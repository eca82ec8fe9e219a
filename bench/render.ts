import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Case, casesIn } from "../scripts/conformance/cases.ts";
import { helmArguments, warmHelmRender } from "../scripts/conformance/helm.ts";
import { renderKustomization } from "../scripts/conformance/kustomize.ts";
import { tool } from "../test/support/tools.ts";
import { overlayFiles } from "./overlay.ts";
import { percentile } from "./percentile.ts";
import { printTable } from "./table.ts";

export interface RenderBenchOptions {
  /** A folder of charts and kustomizations, as `npm run conformance` takes. Without it, only the overlay runs. */
  corpus?: string;
  /** Takes every nth case. */
  every?: number;
  overlaySizes?: number[];
  /** The largest overlay to give Kustomize, which takes minutes over 4,000 objects. The default is 1,000. */
  realOverlayUpTo?: number;
  /** The bundled command to run. The default is bin/kedge.js, after `npm run build`. */
  kedge?: string;
}

interface Timing {
  real: number;
  whole: number;
  bare: number;
  warm: number;
}

function run(program: string, args: string[]): { ms: number; stdout: string; stderr: string; ok: boolean } {
  const start = performance.now();
  const { stdout, stderr, status } = spawnSync(program, args, { encoding: "utf8", maxBuffer: 2 ** 30 });
  return { ms: performance.now() - start, stdout, stderr, ok: status === 0 };
}

function runNode(args: string[]): ReturnType<typeof run> {
  const result = run(process.execPath, args);
  if (!result.ok) throw new Error(`node ${args.join(" ")} failed: ${result.stderr}`);
  return result;
}

/** The processes of one case run back to back, so that a busy machine slows them alike. */
async function timeCase({ tool: name, path, values }: Case, kedge: string): Promise<Timing | undefined> {
  const helmCase = { chart: path, values };
  const real = run(await tool(name), name === "helm" ? helmArguments(helmCase) : ["build", path]);
  if (!real.ok) return undefined;
  const whole = runNode([kedge, ...(name === "helm" ? helmArguments(helmCase) : ["kustomize", path])]).ms;
  const bare = runNode(["-e", "0"]).ms;
  const render = name === "helm" ? warmHelmRender(helmCase) : () => renderKustomization(path);
  await render();
  const start = performance.now();
  await render();
  return { real: real.ms, whole, bare, warm: performance.now() - start };
}

const duration = (ms: number) => (ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`);
const times = (ratio: number) => `${ratio.toFixed(ratio < 10 ? 2 : 0)}x`;

async function benchCorpus(cases: Case[], kedge: string): Promise<void> {
  const warm = [["Tool", "Cases", "Real process", "median", "Kedge warm", "median", "Faster by (goal: 5x)"]];
  const whole = [
    ["Tool", "Real + node -e 0", "median", "Kedge process", "median", "Ratio (goal: 1x or less)", "Cases within"],
  ];
  for (const name of ["helm", "kustomize"]) {
    const timings: Timing[] = [];
    for (const found of cases) {
      const timing = found.tool === name ? await timeCase(found, kedge) : undefined;
      if (timing) timings.push(timing);
    }
    if (timings.length === 0) continue;
    const summary = (pick: (timing: Timing) => number) => {
      const all = timings.map(pick);
      const total = all.reduce((sum, ms) => sum + ms, 0);
      return { total, cells: [duration(total), duration(percentile(all, 0.5))] };
    };
    const [real, own] = [summary((timing) => timing.real), summary((timing) => timing.warm)];
    const [budget, spent] = [summary((timing) => timing.real + timing.bare), summary((timing) => timing.whole)];
    const within = timings.filter((timing) => timing.whole <= timing.real + timing.bare).length;
    warm.push([name, String(timings.length), ...real.cells, ...own.cells, times(real.total / own.total)]);
    whole.push([
      name,
      ...budget.cells,
      ...spent.cells,
      times(spent.total / budget.total),
      `${within}/${timings.length}`,
    ]);
  }
  printTable("A warm render, with no output cached", warm);
  printTable("A whole process", whole);
}

const printPeakMemory =
  'data:text/javascript,process.on("exit",()=>process.stderr.write(""+process.resourceUsage().maxRSS))';

async function benchOverlay(sizes: number[], realUpTo: number, kedge: string): Promise<void> {
  const rows = [["Objects", "Kustomize", "Kedge process", "Peak memory", "Faster by (goal at 4,000: 100x)"]];
  const folder = mkdtempSync(join(tmpdir(), "kedge-bench-"));
  try {
    for (const size of sizes) {
      for (const [path, text] of Object.entries(overlayFiles(size))) {
        mkdirSync(dirname(join(folder, path)), { recursive: true });
        writeFileSync(join(folder, path), text);
      }
      const own = runNode(["--import", printPeakMemory, kedge, "kustomize", join(folder, "overlay")]);
      const real = size <= realUpTo ? run(await tool("kustomize"), ["build", join(folder, "overlay")]) : undefined;
      if (real && real.stdout !== own.stdout)
        throw new Error(`the two tools disagree on the overlay of ${size} objects`);
      const memory = `${Math.round(Number(own.stderr) / 1024)} MiB`;
      rows.push([
        String(size),
        real ? duration(real.ms) : "not run",
        duration(own.ms),
        memory,
        real ? times(real.ms / own.ms) : "-",
      ]);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  printTable("An overlay that sets a namespace, a name prefix, a label and an image tag", rows);
}

/** Prints Kedge's rendering times beside those of the real tools. */
export async function benchRender(options: RenderBenchOptions = {}): Promise<void> {
  const { corpus, every = 1, overlaySizes = [400, 1000, 4000, 16_000], realOverlayUpTo = 1000 } = options;
  const kedge = options.kedge ?? fileURLToPath(new URL("../bin/kedge.js", import.meta.url));
  if (corpus)
    await benchCorpus(
      casesIn(corpus).filter((_, index) => index % every === 0),
      kedge,
    );
  await benchOverlay(overlaySizes, realOverlayUpTo, kedge);
}
