import type { Command } from "commander";
import { describe, refOf } from "../../api/object.ts";
import { holdAnnotations, holdManager } from "../../apply/holds.ts";
import { labelledOwner, ownerKinds } from "../../apply/owner.ts";
import { parsePointer } from "../../render/patch/pointer.ts";
import { type ClusterFlags, connect } from "../cluster.ts";
import { commaList, milliseconds, timeAfter } from "../flag-values.ts";
import { anyObjectCommand, getAnyObject } from "../objects/any-object.ts";
import { say } from "../terminal.ts";

interface Options extends ClusterFlags {
  for: number;
  reason?: string;
  field?: string[];
}

export function define(command: Command): void {
  anyObjectCommand(command, "Let hand edits to an object stand for a time; then the declared state returns", [
    'hold statefulset/jenkins -n ci --for 36h --reason "weekend"',
    "hold deploy/web -n shop --for 2h --field /spec/replicas",
  ])
    .requiredOption("--for <duration>", "how long", milliseconds)
    .option("--reason <text>", "why, for those who find it held")
    .option("--field <pointer>", "hold only this field, a JSON Pointer; may be repeated", commaList)
    .action(hold);
}

async function hold(words: string[], options: Options): Promise<void> {
  for (const pointer of options.field ?? []) parsePointer(pointer);
  const client = connect(options);
  const object = await getAnyObject(client, words, options.namespace);
  if (!ownerKinds.some((kind) => labelledOwner(object, kind))) {
    throw new Error(`no Kustomization or HelmRelease manages ${describe(object)}; "kedge trace" shows what made it`);
  }
  const until = timeAfter(options.for);
  const annotations = {
    [holdAnnotations.until]: until,
    [holdAnnotations.reason]: options.reason ?? null,
    [holdAnnotations.fields]: options.field?.join(",") ?? null,
  };
  await client.patch(refOf(object), "merge", { metadata: { annotations } }, { fieldManager: holdManager });
  say(`✔ ${describe(object)} is held until ${until}; edit it now`);
}
