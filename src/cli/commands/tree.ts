import type { Command } from "commander";
import type { Inventory } from "../../api/common.ts";
import { fluxKinds, isFluxApi, isFluxKind, isOwnerKind } from "../../api/kinds.ts";
import { describe, dig, groupOf, identityOf, type KubeObject, type ObjectRef } from "../../api/object.ts";
import { refsIn } from "../../apply/inventory.ts";
import type { KubeClient } from "../../kube/client.ts";
import { type ClusterFlags, connect } from "../cluster.ts";
import { oneOf } from "../flag-values.ts";
import { getExisting, namedRef, objectCommand } from "../objects/find.ts";
import { oneLine, printValue } from "../terminal.ts";

interface Options extends ClusterFlags {
  compact?: boolean;
  output?: "json" | "yaml";
}

interface Node {
  ref: ObjectRef;
  children: Node[];
  isCycle?: boolean;
}

export function define(command: Command): void {
  objectCommand(command, "Show all that a Kustomization or HelmRelease has applied, and what those have in turn", [
    "tree kustomization flux-system",
    "tree ks flux-system --compact",
    "tree hr podinfo -n apps -o json",
  ])
    .option("--compact", "show only sources, Kustomizations, HelmReleases and the like")
    .addOption(oneOf("-o, --output <format>", "print data instead of a drawing", ["json", "yaml"]))
    .action(tree);
}

async function tree(words: string[], options: Options): Promise<void> {
  const ref = namedRef(words, options.namespace);
  if (!hasInventory(ref)) throw new Error(`a ${ref.kind} applies nothing: name a Kustomization or a HelmRelease`);
  const client = connect(options);
  const children = await childrenOf(client, await getExisting(client, ref), [], options);
  if (options.output) printValue(dataOf({ ref, children }), options.output);
  else process.stdout.write(`${linesOf({ ref, children }).join("\n")}\n`);
}

function hasInventory(ref: ObjectRef): boolean {
  return isFluxApi(ref.apiVersion) && isOwnerKind(ref.kind);
}

async function childrenOf(client: KubeClient, parent: KubeObject, above: string[], options: Options): Promise<Node[]> {
  const self = identityOf(parent);
  const isRemote = dig(parent, "spec", "kubeConfig") !== undefined;
  const nodeOf = async (ref: ObjectRef): Promise<Node> => {
    if (isRemote || !hasInventory(ref) || !isFluxKind(ref.kind)) return { ref, children: [] };
    if (above.includes(identityOf(ref))) return { ref, children: [], isCycle: true };
    const child = await client.get({ ...ref, apiVersion: fluxKinds[ref.kind].apiVersion });
    return { ref, children: child ? await childrenOf(client, child, [...above, self], options) : [] };
  };
  const refs = refsIn(dig(parent, "status", "inventory") as Inventory | undefined);
  return Promise.all(
    refs
      .filter((ref) => (isRemote || identityOf(ref) !== self) && (!options.compact || isFluxApi(ref.apiVersion)))
      .map(nodeOf),
  );
}

function linesOf({ ref, children, isCycle }: Node): string[] {
  const below = children.flatMap((child, index) => {
    const [branch, trunk] = index === children.length - 1 ? ["└── ", "    "] : ["├── ", "│   "];
    return linesOf(child).map((line, row) => (row === 0 ? branch : trunk) + line);
  });
  return [oneLine(describe(ref)) + (isCycle ? " (see above)" : ""), ...below];
}

/** In the shape that `flux tree` prints. */
function dataOf({ ref, children }: Node): unknown {
  const GroupKind = { Group: groupOf(ref.apiVersion), Kind: ref.kind };
  const resource = { Namespace: ref.namespace ?? "", Name: ref.name, GroupKind };
  return { resource, resources: children.length > 0 ? children.map(dataOf) : undefined };
}
