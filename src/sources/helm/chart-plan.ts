import { Failure, failingAs, messageOf, Stall } from "../../api/errors.ts";
import { emitYaml } from "../../gocompat/yaml/emit.ts";
import { packArchive } from "../../render/archive.ts";
import { type FileTree, memoryTree, resolvePath } from "../../render/file-tree.ts";
import type { Chart, ChartFile, Values } from "../../render/helm/chart.ts";
import { loadChart, loadChartArchive } from "../../render/helm/load.ts";
import { parseChartMetadata } from "../../render/helm/metadata.ts";
import { mergeValues, parseValues } from "../../render/helm/values.ts";
import { type ChartFolder, missingDependencies } from "./dependencies.ts";
import type { ChartRepository } from "./repository.ts";
import { invalidReference } from "./repository-index.ts";

/** The fields of a HelmChart that say which chart to make. */
export interface ChartSpec {
  chart: string;
  version?: string;
  valuesFiles?: string[];
  ignoreMissingValuesFiles?: boolean;
  reconcileStrategy?: string;
}

export interface BuiltChart {
  archive: Buffer;
  /** False where the archive is the publisher's own, byte for byte. */
  packaged: boolean;
  /** Those that were found and merged. */
  valuesFiles: string[];
}

/** Which chart a spec stands for now. That is cheap to learn; `build` does the downloading and packing. */
export interface ChartPlan {
  name: string;
  version: string;
  verifiedDigest?: string;
  build(): Promise<BuiltChart>;
}

export interface ChartSource extends Omit<ChartFolder, "path"> {
  /** Of the Git repository or bucket. */
  revision: string;
}

/** A chart from a Helm repository. With values files, the HelmChart's generation becomes part of its version. */
export async function planRemoteChart(
  repository: ChartRepository,
  spec: ChartSpec,
  generation = 1,
): Promise<ChartPlan> {
  const remote = await failingAs("ChartPullError", () => repository.find(spec.chart, spec.version));
  const version = withMetadata(remote.version, spec.valuesFiles?.length ? [generation] : []);
  async function build(): Promise<BuiltChart> {
    const archive = await failingAs("ChartPullError", () => remote.download());
    if (!spec.valuesFiles?.length) return { archive: requireGzip(archive), packaged: false, valuesFiles: [] };
    const chart = await failingAs("ChartPackageError", () => loadChartArchive(archive));
    const values = mergedValues(memoryTree(chart.raw.map(({ name, data }) => [name, data])), spec);
    return repackage(chart, version, values, []);
  }
  return { name: remote.name, version, verifiedDigest: remote.verifiedDigest, build };
}

/** A chart, packed or not, that lies in a Git repository or a bucket. */
export async function planLocalChart(source: ChartSource, spec: ChartSpec, generation = 1): Promise<ChartPlan> {
  const { tree, revision, repositoryAt } = source;
  const { chart, path } = loadLocal(tree, spec.chart);
  const metadata = [
    ...(spec.reconcileStrategy === "Revision" ? [revision.split(/[:/]/).at(-1)?.slice(0, 12) ?? ""] : []),
    ...(spec.valuesFiles?.length ? [generation] : []),
  ];
  const version = withMetadata(chart.metadata.version, metadata);
  async function build(): Promise<BuiltChart> {
    const archive = tree.kind(path) === "file" ? tree.read(path) : undefined;
    if (archive && metadata.length === 0) return { archive: Buffer.from(archive), packaged: false, valuesFiles: [] };
    const values = mergedValues(tree, spec);
    const folder = { tree, path, repositoryAt };
    const added = archive ? [] : await failingAs("DependencyBuildError", () => missingDependencies(chart, folder));
    return repackage(chart, version, values, added);
  }
  return { name: chart.metadata.name, version, build };
}

function loadLocal(tree: FileTree, location: string): { chart: Chart; path: string } {
  try {
    const path = resolvePath("", location);
    if (path === undefined || !tree.kind(path)) throw new Error(`no chart found at path '${location}'`);
    return { chart: loadChart(tree, path), path };
  } catch (error) {
    throw invalidReference(messageOf(error));
  }
}

/** A login page that a proxy serves with status 200 must not become an artifact. */
function requireGzip(archive: Buffer): Buffer {
  if (archive[0] === 0x1f && archive[1] === 0x8b) return archive;
  throw new Failure("ChartPullError", "the download is not a chart archive: it is not gzip data");
}

function withMetadata(version: string, metadata: (string | number)[]): string {
  return metadata.length === 0 ? version : `${version.split("+")[0]}+${metadata.join(".")}`;
}

interface MergedValues {
  values: Values;
  files: string[];
}

function mergedValues(tree: FileTree, { valuesFiles = [], ignoreMissingValuesFiles }: ChartSpec): MergedValues {
  const merged: MergedValues = { values: Object.create(null), files: [] };
  try {
    for (const file of valuesFiles) {
      const path = resolvePath("", file);
      const content = path === undefined ? undefined : tree.read(path);
      if (!content && ignoreMissingValuesFiles) continue;
      if (!content) throw new Error(`no values file found at path '${file}'`);
      merged.values = mergeValues(merged.values, parseValues(content, file));
      merged.files.push(file);
    }
  } catch (error) {
    throw new Stall("ValuesFilesError", `values files merge error: ${messageOf(error)}`);
  }
  return merged;
}

async function repackage(chart: Chart, version: string, merged: MergedValues, added: ChartFile[]): Promise<BuiltChart> {
  const files = new Map<string, Uint8Array | string>([...chart.raw, ...added].map(({ name, data }) => [name, data]));
  if (Object.keys(merged.values).length > 0) files.set("values.yaml", emitYaml(merged.values));
  if (version !== chart.metadata.version) {
    files.set("Chart.yaml", emitYaml({ ...parseChartMetadata(files.get("Chart.yaml") ?? ""), version }));
  }
  const entries = [...files].map(([name, data]) => [`${chart.metadata.name}/${name}`, data] as const);
  const archive = await failingAs("ChartPackageError", () => packArchive(entries));
  return { archive, packaged: true, valuesFiles: merged.files };
}
