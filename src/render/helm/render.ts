import { sortStrings } from "../../gocompat/bytes.ts";
import { capabilitiesObject, kubeVersionOf } from "./capabilities.ts";
import type { Chart, ChartFile } from "./chart.ts";
import { coalesceValues } from "./coalesce.ts";
import { isInRange, resolveDependencies } from "./dependencies.ts";
import { runTemplates } from "./engine.ts";
import { formatManifests, readDocuments, sortDocuments } from "./manifests.ts";
import { postRender } from "./post-render.ts";
import type { RenderedChart, RenderOptions } from "./release.ts";
import { checkSchemas } from "./schema/check.ts";
import { scopesOf } from "./scope.ts";

const RELEASE_NAME = /^[a-z0-9](?:[-a-z0-9]*[a-z0-9])?(?:\.[a-z0-9](?:[-a-z0-9]*[a-z0-9])?)*$/;
const MAX_RELEASE_NAME = 53;

function checkInstallable({ metadata }: Chart, { release, capabilities = {} }: RenderOptions): void {
  if (release.name.length > MAX_RELEASE_NAME || !RELEASE_NAME.test(release.name)) {
    throw new Error(
      `invalid release name "${release.name}": use at most ${MAX_RELEASE_NAME} lower-case letters, digits, "-" and ".", with a letter or digit at each end`,
    );
  }
  if (metadata.apiVersion !== "v1" && metadata.apiVersion !== "v2") {
    throw new Error(`Chart.yaml: unsupported chart apiVersion "${metadata.apiVersion}": use v1 or v2`);
  }
  if (metadata.type === "library") throw new Error("library charts are not installable");
  const { full, plain } = kubeVersionOf(capabilities);
  if (metadata.kubeVersion && !isInRange(metadata.kubeVersion, plain)) {
    throw new Error(
      `chart requires kubeVersion: ${metadata.kubeVersion} which is incompatible with Kubernetes ${full}`,
    );
  }
}

export function crdsOf({ metadata, files, dependencies }: Chart, path: string = metadata.name): ChartFile[] {
  return [
    ...files
      .filter(({ name }) => /^crds\/.*\.(?:ya?ml|json)$/is.test(name))
      .map(({ name, data }) => ({ name: `${path}/${name}`, data })),
    ...dependencies.flatMap((subchart) => crdsOf(subchart, `${path}/charts/${subchart.metadata.name}`)),
  ];
}

/** Takes the notes out of the rendered files. */
function takeNotes(files: Map<string, string>, { metadata }: Chart, { subchartNotes }: RenderOptions): string {
  let notes = "";
  for (const path of sortStrings([...files.keys()].filter((name) => name.endsWith("NOTES.txt")))) {
    if (subchartNotes || path === `${metadata.name}/templates/NOTES.txt`) notes += (notes && "\n") + files.get(path);
    files.delete(path);
  }
  return notes;
}

/** Renders a chart as `helm install`, `upgrade` and `template` do. */
export function renderChart(loaded: Chart, options: RenderOptions): RenderedChart {
  const { release, values: given = {}, capabilities = {}, postRenderer } = options;
  const warnings = new Set<string>();
  const warn = (message: string): void => void warnings.add(message);
  checkInstallable(loaded, options);
  const chart = resolveDependencies(loaded, given, warn);
  const values = coalesceValues(chart, given, warn);
  const missingSchemas = options.skipSchemaValidation ? [] : checkSchemas(chart, values, options.remoteSchemas);
  for (const url of missingSchemas) warn(`values were not checked against the remote schema ${url}`);
  const { files, isVolatile } = runTemplates(
    scopesOf(chart, values, release, capabilitiesObject(capabilities)),
    options,
  );
  const notes = takeNotes(files, chart, options);
  const documents = readDocuments(files, options.blocks);
  const { manifests, hooks } = sortDocuments(postRenderer ? postRender(documents, postRenderer) : documents, warn);
  const crds = crdsOf(chart);
  return {
    chart,
    get manifest() {
      return formatManifests(manifests);
    },
    manifests,
    hooks,
    crds,
    notes,
    warnings: [...warnings],
    missingSchemas,
    isVolatile,
  };
}
