import type { KubeObject } from "../../api/object.ts";
import { bufferOf } from "../../gocompat/bytes.ts";
import type { Chart, ChartFile, ChartLock, ChartMetadata, Values } from "../helm/chart.ts";
import { resolveDependencies } from "../helm/dependencies.ts";
import type { Hook, RenderedChart, RenderOptions } from "../helm/release.ts";
import { crdsOf, renderChart } from "../helm/render.ts";
import { definitionsIn, type SharedDefinitions } from "./definitions.ts";
import { type PostRenderInputs, postRendererOf } from "./post-render.ts";

export interface ChartOverrides {
  /** Replaces the version in Chart.yaml, as for a chart from an OCI artifact. */
  version?: string;
  /** Replaces the chart's default values. */
  chartValues?: Values;
}

export interface ReleaseInputs
  extends ChartOverrides,
    PostRenderInputs,
    Pick<
      RenderOptions,
      "release" | "values" | "capabilities" | "skipSchemaValidation" | "subchartNotes" | "seed" | "now"
    > {}

export interface ReleaseServices extends Pick<RenderOptions, "lookup" | "resolveHost" | "remoteSchemas" | "timeout"> {
  /** Only for a caller that leaves the objects as they are. */
  shared?: SharedDefinitions;
}

/** A chart as Helm's record of a release holds it. Bytes are in base64. */
interface StoredChart {
  metadata: ChartMetadata;
  lock: ChartLock | null;
  templates: { name: string; data: string }[];
  values: Values;
  schema: string | null;
  files: { name: string; data: string }[];
}

export interface ReleaseObjects {
  /** The objects of the manifest, in its order. */
  objects: KubeObject[];
  /** The template of each of `objects`. */
  paths: string[];
  hooks: Hook[];
  crds: KubeObject[];
  /** Whether a template used randomness or the clock. */
  isVolatile: boolean;
}

export interface RenderedRelease extends ReleaseObjects {
  /** The text that Helm stores. */
  manifest: string;
  notes: string;
  chart: StoredChart;
  warnings: string[];
  missingSchemas: string[];
}

function overridden(chart: Chart, { version, chartValues }: ChartOverrides): Chart {
  if (version === undefined && !chartValues) return chart;
  const metadata = { ...chart.metadata, version: version ?? chart.metadata.version };
  return { ...chart, metadata, values: chartValues ?? chart.values };
}

function base64(bytes: Uint8Array): string {
  return bufferOf(bytes).toString("base64");
}

function stored({ metadata, lock, templates, values, schema, files }: Chart): StoredChart {
  const encode = ({ name, data }: ChartFile) => ({ name, data: base64(data) });
  return {
    metadata,
    lock: lock ?? null,
    templates: templates.map(encode),
    values,
    schema: schema ? base64(schema) : null,
    files: files.map(encode),
  };
}

export function definitionsOf(chart: Chart, overrides: ChartOverrides, values: Values): KubeObject[] {
  return definitionsIn(crdsOf(resolveDependencies(overridden(chart, overrides), values, () => {})));
}

function renderAsFlux(chart: Chart, inputs: ReleaseInputs, services: ReleaseServices): RenderedChart {
  const { schemas: blocks, partials } = services.shared ?? {};
  const options = { ...inputs, ...services, blocks, partials, postRenderer: postRendererOf(inputs) };
  return renderChart(overridden(chart, inputs), options);
}

function objectsOf({ manifests, hooks, crds, isVolatile }: RenderedChart, { shared }: ReleaseServices): ReleaseObjects {
  const documents = manifests.filter(({ object }) => object !== null);
  return {
    objects: documents.map(({ object }) => object as KubeObject),
    paths: documents.map(({ path }) => path),
    hooks,
    crds: definitionsIn(crds, shared),
    isVolatile,
  };
}

/** A HelmRelease's chart, rendered and post-rendered as Flux does it. */
export function renderRelease(chart: Chart, inputs: ReleaseInputs, services: ReleaseServices): RenderedRelease {
  const rendered = renderAsFlux(chart, inputs, services);
  const { manifest, notes, warnings, missingSchemas } = rendered;
  return { ...objectsOf(rendered, services), manifest, notes, chart: stored(rendered.chart), warnings, missingSchemas };
}

/** The same render, less the work of making Helm's record of it. */
export function renderReleaseObjects(chart: Chart, inputs: ReleaseInputs, services: ReleaseServices): ReleaseObjects {
  return objectsOf(renderAsFlux(chart, inputs, services), services);
}
