import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { bytesOfString } from "../../gocompat/bytes.ts";
import { resolvePath } from "../../render/file-tree.ts";
import type { Chart } from "../../render/helm/chart.ts";
import { renderNameTemplate } from "../../render/helm/engine.ts";
import { loadChart } from "../../render/helm/load.ts";
import { templateFiles, templateOutput } from "../../render/helm/output.ts";
import type { RenderedChart, RenderOptions } from "../../render/helm/release.ts";
import { renderChart } from "../../render/helm/render.ts";
import { localTree } from "../local-tree.ts";
import { print } from "../print.ts";
import type { RemoteFlags } from "./remote.ts";
import { isWebAddress, type ValueFlags, valuesFromFlags } from "./values.ts";

export interface TemplateFlags extends ValueFlags, RemoteFlags {
  namespace?: string;
  kubeVersion?: string;
  apiVersions?: string[];
  showOnly?: string[];
  includeCrds?: boolean;
  hooks: boolean;
  skipTests?: boolean;
  isUpgrade?: boolean;
  skipSchemaValidation?: boolean;
  dependencyUpdate?: boolean;
  enableDns?: boolean;
  generateName?: boolean;
  nameTemplate?: string;
  outputDir?: string;
  releaseName?: boolean;
  seed?: string;
}

const MAX_ROUNDS = 20;

function releaseNameOf(given: string | undefined, { generateName, nameTemplate }: TemplateFlags): string {
  if (given !== undefined && (generateName || nameTemplate)) {
    throw new Error(`cannot set ${generateName ? "--generate-name" : "--name-template"} and also specify a name`);
  }
  return given ?? (nameTemplate ? renderNameTemplate(nameTemplate) : "release-name");
}

async function findChart(reference: string, flags: TemplateFlags): Promise<Chart> {
  if (flags.repo || isWebAddress(reference) || reference.startsWith("oci://")) {
    return (await import("./remote.ts")).pullChart(reference, flags);
  }
  if (!localTree.kind(reference)) {
    throw new Error(`${reference}: no such chart folder or archive (for a chart in a repository, pass --repo URL)`);
  }
  const chart = loadChart(localTree, reference.replace(/(?<=.)\/+$/, ""));
  return flags.dependencyUpdate ? (await import("./remote.ts")).withDependencies(chart, reference, flags) : chart;
}

/** A render cannot wait for the network. One that lacked a schema or an address runs again once that is at hand. */
async function renderFetching(
  chart: Chart,
  options: RenderOptions,
  { enableDns }: TemplateFlags,
): Promise<RenderedChart> {
  const remoteSchemas = new Map<string, Uint8Array>();
  const addresses = new Map<string, string>();
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const hosts = new Set<string>();
    const resolveHost = (host: string): string => {
      if (!addresses.has(host)) hosts.add(host);
      return addresses.get(host) ?? "0.0.0.0";
    };
    const rendered = renderChart(chart, {
      ...options,
      remoteSchemas,
      resolveHost: enableDns ? resolveHost : undefined,
    });
    if (rendered.missingSchemas.length === 0 && hosts.size === 0) return rendered;
    const [{ download }, { addressOf }] = await Promise.all([
      import("./remote.ts"),
      import("../../network/address.ts"),
    ]);
    for (const url of rendered.missingSchemas) remoteSchemas.set(url, await download(url));
    for (const host of hosts) addresses.set(host, await addressOf(host));
  }
  throw new Error(`the chart still asks for new schemas or host names after ${MAX_ROUNDS} renders`);
}

function writeFiles(files: Map<string, string>, folder: string): void {
  for (const [path, text] of files) {
    if (!resolvePath("", path)) throw new Error(`${path}: the path leaves the output folder`);
    const target = join(folder, path);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, bytesOfString(text));
    print(`wrote ${target}\n`);
  }
}

export async function runTemplate(
  givenName: string | undefined,
  reference: string,
  flags: TemplateFlags,
): Promise<void> {
  const name = releaseNameOf(givenName, flags);
  const chart = await findChart(reference, flags);
  const options: RenderOptions = {
    release: {
      name,
      namespace: flags.namespace || process.env.HELM_NAMESPACE || "default",
      isUpgrade: flags.isUpgrade,
    },
    values: await valuesFromFlags(flags),
    capabilities: { kubeVersion: flags.kubeVersion || undefined, extraApiVersions: flags.apiVersions },
    skipSchemaValidation: flags.skipSchemaValidation,
    seed: flags.seed,
  };
  const rendered = await renderFetching(chart, options, flags);
  if (chart.metadata.deprecated) rendered.warnings.push("this chart is deprecated");
  for (const warning of rendered.warnings) print(`warning: ${warning}\n`, "stderr");
  const selection = { ...flags, noHooks: !flags.hooks };
  if (!flags.outputDir) print(bytesOfString(templateOutput(rendered, selection)));
  else
    writeFiles(templateFiles(rendered, selection), flags.releaseName ? join(flags.outputDir, name) : flags.outputDir);
}
