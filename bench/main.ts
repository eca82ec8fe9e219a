import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command, Option } from "commander";
import { benchChain } from "./fleet/chain.ts";
import { flux, kedge } from "./fleet/engines.ts";
import { benchFleet } from "./fleet/fleet.ts";
import { benchSoak } from "./fleet/soak.ts";
import type { Stage } from "./fleet/stage.ts";
import { kustomizationFleet, releaseFleet } from "./fleet/workloads.ts";
import { benchPreview } from "./preview.ts";
import { benchRender } from "./render.ts";

const usual = ["render", "preview", "chain", "kustomizations", "releases"];
const steps = ["install", "upgrade", "unchanged", "repair", "idle"];

const command = new Command("npm run bench --")
  .description("Measures Kedge beside its peers. Run `npm run build` first, and keep the machine quiet.")
  .addOption(new Option("--only <workloads...>", "what to run").choices([...usual, "soak"]).default(usual))
  .addOption(new Option("--steps <steps...>", "the steps of the fleet workloads").choices(steps).default(steps))
  .option("--corpus <folder>", "charts and kustomizations to render; charts/podinfo in it is the chart of the releases")
  .option("--flux <folder>", "Flux's four controller binaries, to run on the same work")
  .option("--apps <counts...>", "the sizes of the fleets", ["100", "1000"])
  .option("--overlay <objects>", "the largest overlay to give Kustomize, which takes minutes over 4000", "4000")
  .option("--minutes <number>", "the length of the soak", "15")
  .option(
    "--kedge <arguments>",
    "what to give Node to run Kedge",
    fileURLToPath(new URL("../bin/kedge.js", import.meta.url)),
  )
  .option("--verbose", "list the requests by verb and resource")
  .parse();

const options = command.opts();
const { corpus, verbose } = options;
const engines = { kedge: kedge(options.kedge.split(" ")), flux: options.flux ? flux(options.flux) : undefined };
const releases = (stage: Stage, count: number) => releaseFleet(stage, count, join(corpus, "charts", "podinfo"));

function wanted(workload: string, { needsCorpus = false } = {}): boolean {
  if (!options.only.includes(workload)) return false;
  if (needsCorpus && !corpus) console.log(`\nNot run: ${workload} needs --corpus`);
  return !needsCorpus || corpus !== undefined;
}

if (wanted("render")) await benchRender({ corpus, realOverlayUpTo: Number(options.overlay) });
if (wanted("preview", { needsCorpus: true })) await benchPreview(corpus);
if (wanted("chain")) await benchChain(Object.values(engines).filter((engine) => engine !== undefined));
for (const count of options.apps.map(Number)) {
  const shared = { ...engines, count, steps: options.steps, verbose };
  if (wanted("kustomizations")) await benchFleet({ ...shared, title: "Kustomizations", create: kustomizationFleet });
  if (wanted("releases", { needsCorpus: true }))
    await benchFleet({ ...shared, title: "HelmReleases", create: releases });
}
if (wanted("soak")) {
  await benchSoak(engines.kedge, Number(options.minutes), async (stage) => [
    await kustomizationFleet(stage, 50),
    ...(corpus ? [await releases(stage, 20)] : []),
  ]);
}
