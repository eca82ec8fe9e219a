import type { KubeObject } from "../../api/object.ts";
import type { Program } from "../../gocompat/template/execution.ts";
import type { KnownBlocks } from "../../gocompat/yaml/known-blocks.ts";
import type { Chart, ChartFile, Values } from "./chart.ts";

export interface ReleaseInfo {
  name: string;
  namespace: string;
  /** 1 unless given. */
  revision?: number;
  isUpgrade?: boolean;
}

export interface Capabilities {
  /** Such as `v1.35.2-eks-1`. Helm's built-in version unless given. */
  kubeVersion?: string;
  /** The API server's own `major` and `minor`, which may read `35+`. Taken from `kubeVersion` unless given. */
  kubeMajor?: string;
  kubeMinor?: string;
  /** All that a cluster serves, as `apps/v1` and `apps/v1/Deployment`. Helm's built-in list unless given. */
  apiVersions?: readonly string[];
  /** Added to the list, as `--api-versions` does. */
  extraApiVersions?: readonly string[];
  /** Told each API version that a template asks about, or `*` when one reads the list itself. */
  onAsk?: (apiVersion: string) => void;
}

/** The object, or the List where `name` is empty, or undefined where there is none. What it throws fails the render. */
type Lookup = (apiVersion: string, kind: string, namespace: string, name: string) => object | undefined;

export interface PostRenderer {
  /** Whether hooks go through with the other objects, in a run of their own, or not at all. */
  strategy: "combined" | "separate" | "nohooks";
  /** Each object carries an annotation that names its template. It must survive, and is removed afterwards. */
  run(objects: KubeObject[]): KubeObject[];
}

export interface RenderOptions {
  release: ReleaseInfo;
  /** The user's values, which are left unchanged. */
  values?: Values;
  capabilities?: Capabilities;
  /** Without it `lookup` finds nothing, as under `helm template`. */
  lookup?: Lookup;
  /** Without it `getHostByName` gives "", as in Helm without `--enable-dns`. */
  resolveHost?: (name: string) => string;
  postRenderer?: PostRenderer;
  skipSchemaValidation?: boolean;
  /** The documents that a values schema refers to by URL. What refers to an absent one passes, with a warning. */
  remoteSchemas?: ReadonlyMap<string, Uint8Array>;
  /** Adds the notes of subcharts to the chart's own. */
  subchartNotes?: boolean;
  /** Makes every random function repeat its output, keys and certificates included. For previews, never for a deploy. */
  seed?: string;
  /** What `now` gives, and when certificates start. */
  now?: Date;
  /** How long templates may run, in milliseconds. */
  timeout?: number;
  /** Lets renders share the bulk of the CRDs that they print alike. */
  blocks?: KnownBlocks;
  /** Lets charts share the compiled partials, by their text, of a library that each has a copy of. */
  partials?: Map<string, Program>;
}

/** One YAML document of the output. */
export interface Manifest {
  /** Its template, such as `podinfo/templates/service.yaml`. */
  path: string;
  /** Empty where the document names none, as one of comments alone does. */
  kind: string;
  name: string;
  /** The text, without the `# Source:` line. */
  manifest: string;
  /** The text as Helm's YAML reader sees it: null for a document of comments alone. */
  object: Record<string, unknown> | null;
}

export interface Hook extends Manifest {
  /** Such as `pre-install` and `test`. */
  events: string[];
  weight: number;
  /** As annotated: empty where Helm's default applies. */
  deletePolicies: string[];
  outputLogPolicies: string[];
}

export interface RenderedChart {
  /** The chart as Helm stores it in a release: disabled subcharts dropped, aliases applied, values imported. */
  chart: Chart;
  /** The text that Helm stores as the release's manifest. */
  manifest: string;
  /** The documents of that text, in install order. */
  manifests: Manifest[];
  /** In the order that Helm stores them, which is by kind and not by weight. */
  hooks: Hook[];
  /** The files under `crds/` of the chart and its enabled subcharts, named as `podinfo/crds/x.yaml`. */
  crds: ChartFile[];
  notes: string;
  /** What Helm would log, such as a value that could not be merged. */
  warnings: string[];
  /** The URLs that `remoteSchemas` lacked. */
  missingSchemas: string[];
  /** Whether a template used randomness or the clock, so that another render may differ. */
  isVolatile: boolean;
}
