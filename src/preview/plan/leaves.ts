// A plan need not build a Kustomization that keeps to its folder and declares nothing that others read, unless the
// change is in that folder or has effects beyond the owners that it is in. Each test here errs towards building.
import type { Kustomization } from "../../api/kustomization.ts";
import { dig, groupOf, identityOf } from "../../api/object.ts";
import { bufferOf } from "../../gocompat/bytes.ts";
import { resolvePath } from "../../render/file-tree.ts";
import { isIgnoreFile } from "../../sources/artifacts/ignore.ts";
import type { Entry, Files } from "../sources/files.ts";
import { toText, type Unit } from "../walk/unit.ts";
import type { Walked } from "../walk/walk.ts";

const signsOfReach = new RegExp(
  [
    // What feeds other owners, or is fed by them.
    String.raw`\b(ConfigMap|Secret)\b|[gG]enerator|CustomResourceDefinition|(kustomize|source)\.\w+\.fluxcd\.io/v`,
    // Files outside the folder.
    String.raw`\.\.|valuesFiles|helmChart`,
    // Ways to spell any of that otherwise.
    String.raw`\0|\\[xuU\r\n]|!!binary|(kind|apiVersion)\W*[\w./]*\$`,
  ].join("|"),
);
const remoteBase = /:\/\/|@|github\.com/i;

function staysWithin([path, { bytes }]: [string, Entry]): boolean {
  const text = bufferOf(bytes).toString("latin1");
  return !signsOfReach.test(text) && !(/kustomization[^/]*$/i.test(path) && remoteBase.test(text));
}

const leafFolders = new Map<number, boolean>();

/** The stamp of a leaf's folder, which holds all that its build reads. Undefined for others, and where one of `touched` is in it. */
export function leafStamp(
  files: Files,
  { path = "", components, patches }: Kustomization["spec"],
  touched: string[],
): number | undefined {
  const folder = resolvePath("", path);
  if (!folder || files.kind(folder) !== "folder" || components?.length) return undefined;
  if (touched.some((each) => each.startsWith(`${folder}/`))) return undefined;
  if (patches?.some(({ patch }) => signsOfReach.test(patch))) return undefined;
  const stamp = files.stamp(folder);
  if (!leafFolders.has(stamp)) leafFolders.set(stamp, files.below(folder).every(staysWithin));
  return leafFolders.get(stamp) ? stamp : undefined;
}

export function changedPaths({ entries: base }: Files, { entries: head }: Files): string[] {
  const changed: string[] = [];
  base.forEach((entry, path) => void (head.get(path) === entry || changed.push(path)));
  head.forEach((_, path) => void (base.has(path) || changed.push(path)));
  return changed;
}

function mayBeInChart(files: Files, path: string): boolean {
  const folders = path.split("/").map((_, depth, names) => [...names.slice(0, depth), ""].join("/"));
  const isPacked = files.read(path)?.[0] === 0x1f;
  return isPacked || isIgnoreFile(path) || folders.some((folder) => files.read(`${folder}Chart.yaml`));
}

function sourcesIn(unit: Unit | undefined) {
  return (unit?.objects ?? [])
    .map(({ object }) => object)
    .filter((each) => groupOf(each.apiVersion).startsWith("source."));
}

/** What other owners could notice of a unit: which objects it holds, where, and its sources. */
function outwardly(unit: Unit | undefined): string {
  const held = unit?.objects.map(({ object }) => identityOf(object));
  return toText([held, dig(unit?.owner.object, "spec", "kubeConfig"), sourcesIn(unit)]);
}

/** Whether the leaves that were not built, and their releases, are sure to have no part in the change. */
export function sparesLeaves(base: Walked, head: Walked, paths: string[]): boolean {
  const sides = [base.side.files, head.side.files] as const;
  if (paths.some((path) => sides.some((files) => mayBeInChart(files, path)))) return false;
  return [...new Set([...base.units.keys(), ...head.units.keys()])].every((name) => {
    const [was, is] = [base.units.get(name), head.units.get(name)];
    // These can put any file into a chart.
    const movesFiles = sourcesIn(is).some(({ spec }) =>
      ["include", "valuesFiles", "artifacts"].some((key) => dig(spec, key)),
    );
    return !movesFiles && (was?.objects === is?.objects || outwardly(was) === outwardly(is));
  });
}
