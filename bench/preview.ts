import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { tool } from "../test/support/tools.ts";
import { percentile } from "./percentile.ts";
import { printTable } from "./table.ts";

const apps = 130;
const rounds = 3;
const runsPerRound = 3;
const kedge = fileURLToPath(new URL("../bin/kedge.js", import.meta.url));

interface Cost {
  wall: number;
  cpu: number;
}

/** Milliseconds of a program and its children. */
function measure(argv: string[], cwd: string, expected = 0): Cost | undefined {
  const script = 'TIMEFORMAT="%R %U %S"; time "$@" >/dev/null 2>&1';
  const { status, stderr } = spawnSync("bash", ["-c", script, "bash", ...argv], { cwd, encoding: "utf8" });
  const [wall = 0, user = 0, system = 0] = stderr.replaceAll(",", ".").split(" ").map(Number);
  return status === expected ? { wall: wall * 1000, cpu: (user + system) * 1000 } : undefined;
}

function writeApp(folder: string, name: string, chart: string): void {
  const sourceRef = { kind: "GitRepository", name: "flux-system", namespace: "flux-system" };
  const files = {
    [`clusters/prod/${name}.yaml`]: {
      apiVersion: "kustomize.toolkit.fluxcd.io/v1",
      kind: "Kustomization",
      metadata: { name, namespace: "flux-system" },
      spec: { interval: "1h", path: `./apps/${name}`, prune: true, sourceRef },
    },
    [`apps/${name}/kustomization.yaml`]: { namespace: name, resources: ["namespace.yaml", "release.yaml"] },
    [`apps/${name}/namespace.yaml`]: { apiVersion: "v1", kind: "Namespace", metadata: { name } },
    [`apps/${name}/release.yaml`]: {
      apiVersion: "helm.toolkit.fluxcd.io/v2",
      kind: "HelmRelease",
      metadata: { name },
      spec: { interval: "1h", chart: { spec: { chart: `./charts/${chart}`, sourceRef } }, values: {} },
    },
  };
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), JSON.stringify(content, null, 2));
  }
}

/** Deals out, in turn, every chart that Helm renders with its default values. Gives the chart of each app. */
function generate(folder: string, corpus: string, helm: string): string[] {
  cpSync(join(corpus, "charts"), join(folder, "charts"), { recursive: true });
  const usable = readdirSync(join(folder, "charts")).filter((chart) => measure(template(helm, "app", chart), folder));
  const charts = Array.from({ length: apps }, (_, index) => usable[index % usable.length] as string);
  for (const [index, chart] of charts.entries()) writeApp(folder, `app-${index}`, chart);
  const git = ["-c", "user.name=Kedge", "-c", "user.email=kedge@localhost", "-c", "commit.gpgsign=false"];
  for (const args of ["init -q", "add -A", "commit -qm apps"])
    execFileSync("git", [...git, ...args.split(" ")], { cwd: folder });
  const edited = join(folder, `apps/app-${charts.lastIndexOf("podinfo")}/release.yaml`);
  writeFileSync(edited, readFileSync(edited, "utf8").replace('"values": {}', '"values": {"replicaCount": 3}'));
  return charts;
}

function template(helm: string, name: string, chart: string): string[] {
  return [helm, "template", name, `charts/${chart}`, "-n", name, "--include-crds"];
}

/** Times the real tools and Kedge by turns, since a machine's speed drifts. `corpus` holds the charts in charts/. */
export async function benchPreview(corpus: string): Promise<void> {
  const [helm, kustomize] = await Promise.all([tool("helm"), tool("kustomize")]);
  const folder = mkdtempSync(join(tmpdir(), "kedge-bench-"));
  const run = (argv: string[], expected = 0): Cost => {
    const cost = measure(argv, folder, expected);
    if (!cost) throw new Error(`${argv.join(" ")} did not exit ${expected}`);
    return cost;
  };
  const runKedge = (line: string, expected = 0) => run([process.execPath, kedge, ...line.split(" ")], expected);
  try {
    const charts = generate(folder, corpus, helm);
    const [real, full, plan, start]: [Cost[], Cost[], Cost[], Cost[]] = [[], [], [], []];
    for (let round = 0; round < rounds; round++) {
      const calls = charts.flatMap((chart, index) => [
        run([kustomize, "build", `apps/app-${index}`]),
        run(template(helm, `app-${index}`, chart)),
      ]);
      real.push(calls.reduce((sum, { wall, cpu }) => ({ wall: sum.wall + wall, cpu: sum.cpu + cpu })));
      for (let turn = 0; turn < runsPerRound; turn++) {
        full.push(runKedge("render --path clusters/prod --offline"));
        plan.push(runKedge("plan --path clusters/prod --offline", 1));
        start.push(runKedge("plan --help"));
      }
    }
    const row = (title: string, figure: (of: (costs: Cost[]) => number) => number, digits = 0) => [
      title,
      ...(["wall", "cpu"] as const).map((unit) =>
        figure((costs) =>
          percentile(
            costs.map((cost) => cost[unit]),
            0.5,
          ),
        ).toFixed(digits),
      ),
    ];
    printTable(`A repository of ${apps} apps: medians`, [
      ["", "wall", "CPU"],
      row("kustomize and helm for each app, ms", (of) => of(real)),
      row("kedge render, ms", (of) => of(full)),
      row("times faster", (of) => of(real) / of(full), 1),
      row("kedge plan of one app, ms", (of) => of(plan)),
      row("start-up (kedge plan --help), ms", (of) => of(start)),
      row("a tenth of the render plus start-up, ms", (of) => of(full) / 10 + of(start)),
    ]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
