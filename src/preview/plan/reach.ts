import { describe, groupOf } from "../../api/object.ts";
import { bufferOf } from "../../gocompat/bytes.ts";
import type { Chart } from "../../render/helm/chart.ts";
import type { ChartHandle } from "../sources/charts.ts";
import type { Entry, Files } from "../sources/files.ts";
import { builtInGroups } from "../walk/built-in.ts";
import type { ReleaseJob } from "../walk/releases.ts";
import { toText, type Units } from "../walk/unit.ts";
import type { Walked, Walker } from "../walk/walk.ts";

/** What to look for in charts' templates, since the owners that they declare may be reached by a change elsewhere. */
export const ownerMark = ".toolkit.fluxcd.io/v";

const owning = new Map<string, boolean>();

function mayDeclareOwners({ key, folder }: ChartHandle): boolean {
  const declares = ([path, entry]: [string, Entry]) => path.includes("templates/") && entry.includes(ownerMark);
  const answer = owning.get(key) ?? Boolean(folder?.files.below(folder.path).some(declares));
  owning.set(key, answer);
  return answer;
}

function mayDefine(chart: Chart, groups: string[]): boolean {
  const defines = (text: Buffer) =>
    text.includes("CustomResourceDefinition") && groups.some((group) => group === "*" || text.includes(group));
  return (
    [...chart.templates, ...chart.files].some(({ data }) => defines(bufferOf(data))) ||
    chart.dependencies.some((each) => mayDefine(each, groups))
  );
}

function servedKinds({ side }: Walked): string {
  return toText([...side.index.apiVersions()].sort());
}

/** The groups of custom resources that these releases looked for among the capabilities; `*` is any. */
function askedGroups(names: string[], ...sides: Walked[]): string[] {
  const asked = names.flatMap((name) => sides.flatMap(({ units }) => [...(units.get(name)?.asked ?? [])]));
  const groups = new Set(asked.map((each) => (each === "*" ? each : groupOf(each))));
  return [...groups].filter((group) => group === "*" || (group.includes(".") && !builtInGroups.has(group)));
}

/** The releases whose inputs differ, those whose output they may depend on, and those that may declare owners. */
async function reached(base: Walked, head: Walked): Promise<string[]> {
  const jobs = [...base.jobs, ...head.jobs];
  if (servedKinds(base) !== servedKinds(head)) return jobs.map(([name]) => name);
  const changed = jobs.filter(([name]) => base.units.get(name)?.key !== head.units.get(name)?.key);
  // A missing ConfigMap, Secret or source may be one that a chart makes.
  const isBroken = [...head.units.values()].some(({ error }) => error?.includes("is not in the repository"));
  if (isBroken || changed.some(([, { warnings }]) => warnings.length > 0)) return jobs.map(([name]) => name);
  const names = changed.map(([name]) => name);
  const groups = askedGroups(names, base, head);
  for (const [name, job] of groups.length > 0 ? head.jobs : []) {
    const chart = await job.chart.load().catch(() => undefined);
    if (chart && mayDefine(chart, groups)) names.push(name);
  }
  return [...names, ...jobs.filter(([, { chart }]) => mayDeclareOwners(chart)).map(([name]) => name)];
}

interface ReachOptions {
  /** Renders every release. */
  all?: boolean;
  /** A search for `ownerMark` that runs beside the first walks. */
  search?: Promise<void>;
}

/** Walks both sides, and renders only the releases that the change can reach. */
export async function walkBoth(
  walker: Walker,
  base: Files,
  head: Files,
  { all = false, search }: ReachOptions = {},
): Promise<[Units, Units]> {
  const names = new Set<string>();
  const wanted = (job: ReleaseJob): boolean => all || names.has(describe(job.release));
  let [before, after] = [await walker.walk(base, wanted), await walker.walk(head, wanted)];
  await search;
  for (;;) {
    const { size } = names;
    for (const name of all ? [] : await reached(before, after)) names.add(name);
    if (names.size === size) return [before.units, after.units];
    [before, after] = [await walker.widen(before, wanted), await walker.widen(after, wanted)];
  }
}
