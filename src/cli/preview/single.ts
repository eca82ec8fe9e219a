import { readFileSync, statSync } from "node:fs";
import { relative, resolve } from "node:path";
import type { Command } from "commander";
import { fluxKinds } from "../../api/kinds.ts";
import { describe, dig, type KubeObject } from "../../api/object.ts";
import type { OwnerKind } from "../../apply/owner.ts";
import { decodeText } from "../../gocompat/text.ts";
import { parseYamlDocuments } from "../../gocompat/yaml/parse.ts";
import type { KubeClient } from "../../kube/client.ts";
import { versionedKinds } from "../../kube/discovery.ts";
import { lookUp } from "../../kube/look-up.ts";
import { workingTree } from "../../preview/sources/checkout.ts";
import { Files } from "../../preview/sources/files.ts";
import { listAt } from "../../preview/sources/generated.ts";
import { type Side, sourceKey } from "../../preview/sources/sources.ts";
import { Index, isOwner } from "../../preview/walk/index.ts";
import type { Unit } from "../../preview/walk/unit.ts";
import { type Walked, Walker, type WalkOptions } from "../../preview/walk/walk.ts";
import { runGit, usersEnvironment } from "../../sources/git/process.ts";
import { addClusterFlags, type ClusterFlags, connect } from "../cluster.ts";
import { commaList } from "../flag-values.ts";
import { addSourceFlags } from "./flags.ts";

export interface SingleFlags extends ClusterFlags, WalkOptions {
  kustomizationFile?: string;
  file?: string;
  dryRun?: boolean;
  ignorePaths?: string[];
  recursive?: boolean;
  localSources?: string[];
  strictSubstitute?: boolean;
}

/** The `kustomization` and `helmrelease` subcommands, with the flags that `build` and `diff` share. */
export function ownerCommands(parent: Command, verb: string): [OwnerKind, Command][] {
  const kustomization = parent
    .command("kustomization")
    .alias("ks")
    .requiredOption("--path <dir>", "the local folder that stands for spec.path")
    .option("--kustomization-file <file>", "take the Kustomization from a file, not the cluster")
    .option("--ignore-paths <list>", "files to leave out, in .gitignore format", commaList)
    .option("-r, --recursive", "also follow the Kustomizations and HelmReleases that it declares")
    .option("--local-sources <list>", "Kind/namespace/name=DIR for the sources that --recursive meets", commaList)
    .option("--strict-substitute", "fail where a variable is not set");
  const release = parent
    .command("helmrelease")
    .alias("hr")
    .option("--path <dir>", "the local folder that stands for the chart's source")
    .option("-f, --file <file>", "take the HelmRelease from a file, not the cluster");
  const commands: [OwnerKind, Command][] = [
    ["Kustomization", kustomization],
    ["HelmRelease", release],
  ];
  for (const [kind, command] of commands) {
    addSourceFlags(
      addClusterFlags(command.description(`${verb} one ${kind}`).argument("<name>", `the ${kind}'s name`)),
    );
  }
  return commands;
}

function objectsIn(file: string, namespace: string): KubeObject[] {
  return parseYamlDocuments(decodeText(readFileSync(file), file), { mode: "kubernetes", file })
    .map(({ value }) => value as KubeObject)
    .filter((object) => dig(object, "metadata", "name") && typeof object.apiVersion === "string")
    .map((object) => ({ ...object, metadata: { namespace, ...object.metadata } }));
}

function chartSourceKey({ spec, metadata }: KubeObject): string {
  return sourceKey(
    dig(spec, "sourceRef") ?? dig(spec, "chartRef") ?? dig(spec, "chart", "spec", "sourceRef"),
    metadata.namespace,
  );
}

function indexOf(objects: KubeObject[], owner: KubeObject): Unit {
  return {
    name: "",
    owner: { object: owner },
    objects: objects.map((object) => ({ object })),
    warnings: [],
    unset: [],
  };
}

/** Adds what an owner refers to, from the cluster, where no file declares it. */
async function learn(client: KubeClient, index: Index, owner: KubeObject): Promise<void> {
  const configs = [...listAt(owner, "spec", "valuesFrom"), ...listAt(owner, "spec", "postBuild", "substituteFrom")];
  const keys = configs.map((ref) => `${dig(ref, "kind")}/${owner.metadata.namespace}/${dig(ref, "name")}`);
  for (const key of [...keys, chartSourceKey(owner)].filter((each) => !index.get(each))) {
    const [kind = "", namespace, name = ""] = key.split("/");
    const apiVersion = keys.includes(key) ? "v1" : fluxKinds.GitRepository.apiVersion;
    const object = await client.get({ apiVersion, kind, namespace, name });
    if (object) index.add(indexOf([object], owner));
    if (object?.kind === "HelmChart") await learn(client, index, object);
  }
}

/** Bases may lie anywhere in the checkout that holds the folder. */
async function topOf(folder: string): Promise<string> {
  const found = await runGit(["rev-parse", "--show-cdup"], { cwd: folder, env: usersEnvironment() }).catch(
    () => undefined,
  );
  if (found) return resolve(folder, found.toString().trim());
  return relative(".", folder).startsWith("..") ? folder : resolve(".");
}

/** Renders one owner, from the cluster or a file, over local files. */
export async function renderOne(
  kind: OwnerKind,
  name: string,
  flags: SingleFlags,
): Promise<Walked & { walker: Walker }> {
  const { namespace, path } = flags;
  const file = flags.kustomizationFile ?? flags.file;
  if (flags.dryRun && !file) throw new Error(`--dry-run needs the ${kind} in a file, since it asks no cluster`);
  const client = flags.dryRun ? undefined : connect(flags);
  const local = file ? objectsIn(file, namespace) : [];
  const candidates = local.filter((each) => isOwner(each) && each.kind === kind && each.metadata.name === name);
  const found = file
    ? (candidates.find((each) => each.metadata.namespace === namespace) ?? candidates[0])
    : await client?.get({ ...fluxKinds[kind], namespace, name });
  if (!found) throw new Error(`${kind}/${namespace}/${name} not found in ${file ?? "the cluster"}`);

  const source = new Map(flags.source);
  for (const pair of flags.localSources ?? []) source.set(pair.split("=")[0] ?? "", pair.slice(pair.indexOf("=") + 1));
  const side: Side = { files: new Files(new Map()), own: new Set(), index: new Index([indexOf(local, found)]) };
  let root = found;
  if (kind === "Kustomization" && path) {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`--path ${path} is not a folder`);
    const top = await topOf(resolve(path));
    const files = await workingTree(top);
    side.files = flags.ignorePaths ? files.asArtifact(flags.ignorePaths.join("\n")) : files;
    side.own.add(chartSourceKey(found));
    root = { ...found, spec: { ...(found.spec as object), path: relative(top, resolve(path)) } };
  } else if (path) source.set(chartSourceKey(found), path);
  const kubeVersion = flags.kubeVersion ?? (await client?.discovery.version())?.gitVersion;
  const served = client ? versionedKinds(await client.discovery.catalogue()) : [];
  const walker = new Walker({
    ...flags,
    source,
    kubeVersion,
    apiVersions: [...served, ...(flags.apiVersions ?? [])],
    lookUp: client && ((ref) => lookUp(client, ref)),
  });

  const units = new Map<string, Unit>();
  const jobs: Walked["jobs"] = new Map();
  const queue: { object: KubeObject; parent?: string }[] = [{ object: root }];
  for (const { object, parent } of queue) {
    if (units.has(describe(object))) continue;
    if (client) await learn(client, side.index, object);
    const unit = await walker.unitOf(side, { object }, { wants: (job) => Boolean(jobs.set(describe(object), job)) });
    const [unset] = flags.strictSubstitute ? unit.unset : [];
    if (unset) throw new Error(`${unset.object}: variable not set (strict mode): "${unset.name}"`);
    units.set(unit.name, { ...unit, parent });
    side.index.add(unit);
    if (flags.recursive)
      queue.push(
        ...unit.objects.filter((each) => isOwner(each.object)).map((each) => ({ ...each, parent: unit.name })),
      );
  }
  return { units, side, jobs, grounds: [], walker };
}
