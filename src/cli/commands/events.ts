import type { Command } from "commander";
import { fluxRef, isFluxApi } from "../../api/kinds.ts";
import { identityOf, type KubeObject, type ObjectRef } from "../../api/object.ts";
import { eventKind, oldestFirst, timeOfEvent } from "../../explain/events.ts";
import { sourceChain } from "../../explain/sources.ts";
import type { KubeClient } from "../../kube/client.ts";
import { addClusterFlags, type ClusterFlags, connect } from "../cluster.ts";
import { commaList } from "../flag-values.ts";
import { openStore } from "../objects/find.ts";
import { parseSubject } from "../objects/nouns.ts";
import { say, Table } from "../terminal.ts";

interface Options extends ClusterFlags {
  allNamespaces?: boolean;
  watch?: boolean;
  for?: string;
  types?: string[];
}

type Event = KubeObject & {
  involvedObject: Partial<ObjectRef>;
  type?: string;
  reason?: string;
  message?: string;
  count?: number;
};

/** Where to look, and for whose events. An undefined namespace is all of them. */
interface Scope {
  namespaces: (string | undefined)[];
  includes(subject: ObjectRef): boolean;
}

const examples = `
Examples:
  kedge events -A --types Warning
  kedge events --for Kustomization/apps --watch`;

export function define(command: Command): void {
  addClusterFlags(command)
    .description("Show what has happened to sources, Kustomizations and HelmReleases, oldest first")
    .option("-A, --all-namespaces", "list across all namespaces")
    .option("-w, --watch", "go on to print each new event")
    .option("--for <kind/name>", "only this object and its sources, or only this kind")
    .option("--types <list>", "only Normal or only Warning events", commaList)
    .addHelpText("after", examples)
    .action(events);
}

async function events(options: Options): Promise<void> {
  const types = (options.types ?? ["Normal", "Warning"]).map((type) => type.toLowerCase());
  if (types.some((type) => type !== "normal" && type !== "warning")) throw new Error("--types: use Normal or Warning");
  const client = connect(options);
  const { namespaces, includes } = await scopeOf(client, options);
  const isWanted = (event: KubeObject | undefined): event is Event =>
    event !== undefined && types.includes(String(event.type).toLowerCase()) && includes(subjectOf(event as Event));

  const stores = options.watch
    ? await Promise.all(namespaces.map((namespace) => openStore(client, eventKind, { namespace })))
    : [];
  const listed = options.watch
    ? stores.map((store) => [...store.values()])
    : await Promise.all(namespaces.map((namespace) => client.list(eventKind, { namespace })));
  const found = listed.flat().filter(isWanted).sort(oldestFirst);
  if (found.length === 0 && !options.watch) return say("No events found.");

  const first = options.allNamespaces || namespaces.length > 1 ? 0 : 1;
  const table = new Table();
  const headings = ["NAMESPACE", "LAST SEEN", "TYPE", "REASON", "OBJECT", "MESSAGE"];
  table.print([headings, ...found.map(rowOf)].map((row) => row.slice(first)));
  for (const store of stores) store.onChange((event) => isWanted(event) && table.print([rowOf(event).slice(first)]));
}

async function scopeOf(client: KubeClient, options: Options): Promise<Scope> {
  const namespace = options.allNamespaces ? undefined : options.namespace;
  const { kinds, names } = parseSubject([options.for ?? "all"]);
  const [[kind], [name]] = [kinds, names];
  const isNamed = (subject: ObjectRef): boolean =>
    isFluxApi(subject.apiVersion) && (!options.for || subject.kind === kind) && (!name || subject.name === name);
  const object = kind && name && namespace ? await client.get(fluxRef(kind, namespace, name)) : undefined;
  const sources = object ? await sourceChain(client, object) : [];
  const identities = sources.map(identityOf);
  return {
    namespaces: [...new Set([namespace, ...sources.map(({ metadata }) => metadata.namespace)])],
    includes: (subject) =>
      (isNamed(subject) && (!namespace || subject.namespace === namespace)) || identities.includes(identityOf(subject)),
  };
}

function subjectOf({ involvedObject }: Event): ObjectRef {
  return { apiVersion: "", kind: "", name: "", ...involvedObject };
}

function ageOf(event: Event): string {
  const seconds = Math.max(0, Math.round((Date.now() - Date.parse(timeOfEvent(event))) / 1000));
  const [size, unit] = (
    [
      [86_400, "d"],
      [3600, "h"],
      [60, "m"],
    ] as const
  ).find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)}${unit}`;
}

function rowOf(event: Event): string[] {
  const { type = "", reason = "", message = "", count = 1 } = event;
  const { kind, name, namespace = "" } = subjectOf(event);
  return [namespace, ageOf(event) + (count > 1 ? ` (x${count})` : ""), type, reason, `${kind}/${name}`, message];
}
