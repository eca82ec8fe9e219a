import type { Command } from "commander";
import { describe, refOf } from "../../api/object.ts";
import { suspendReason, suspendUntil } from "../../runtime/suspension.ts";
import { type ClusterFlags, connect } from "../cluster.ts";
import { milliseconds, timeAfter } from "../flag-values.ts";
import { findObjects, objectCommand } from "../objects/find.ts";
import { say } from "../terminal.ts";

interface Options extends ClusterFlags {
  all?: boolean;
  for?: number;
  reason?: string;
}

export function define(command: Command): void {
  objectCommand(command, "Stop reconciling objects, for a time or until they are resumed", [
    "suspend kustomization apps",
    'suspend helmrelease podinfo -n apps --for 2h --reason "database migration"',
    "suspend source git --all",
  ])
    .option("--all", "every object of that kind in the namespace")
    .option("--for <duration>", "resume by itself after this long", milliseconds)
    .option("--reason <text>", "why, for those who find it suspended")
    .action(suspend);
}

async function suspend(words: string[], options: Options): Promise<void> {
  const client = connect(options);
  const found = await findObjects(client, words, options);
  const objects = found.filter(({ kind }) => kind !== "ExternalArtifact");
  if (objects.length === 0) {
    if (found.length > 0) throw new Error("an ExternalArtifact cannot be suspended; suspend the object that makes it");
    return say(`Nothing to suspend in the namespace ${options.namespace}.`);
  }
  const until = options.for ? timeAfter(options.for) : null;
  const annotations = { [suspendUntil]: until, [suspendReason]: options.reason ?? null };
  for (const object of objects) {
    await client.patch(refOf(object), "merge", { metadata: { annotations }, spec: { suspend: true } });
    say(`✔ ${describe(object)} suspended${until ? ` until ${until}` : ""}`);
  }
}
