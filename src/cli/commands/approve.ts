import type { Command } from "commander";
import { approvedAnnotation, awaitingApproval, awaitingWindow } from "../../api/marks.ts";
import { conditionOf, describe, type KubeObject, refOf } from "../../api/object.ts";
import { requestedToken } from "../../controllers/delivery/approval.ts";
import { waitFor } from "../../kube/follow.ts";
import { type ClusterFlags, connect } from "../cluster.ts";
import { timeoutOption } from "../flag-values.ts";
import { getExisting, namedRef, objectCommand } from "../objects/find.ts";
import { awaitOutcome, deadline } from "../objects/outcome.ts";
import { say } from "../terminal.ts";

interface Options extends ClusterFlags {
  token?: string;
  timeout: number;
}

export function define(command: Command): void {
  objectCommand(command, "Let the revision that is waiting for approval through, and no other", [
    "approve kustomization/apps",
    "approve hr podinfo -n apps --token 4f2a9c1d7b3e8a60",
  ])
    .option(
      "--token <token>",
      "approve only if this, the token of the revision that you reviewed, is still the one waiting",
    )
    .addOption(timeoutOption())
    .action(approve);
}

async function approve(words: string[], options: Options): Promise<void> {
  const client = connect(options);
  const object = await getExisting(client, namedRef(words, options.namespace));
  const [token, request] = [requestedToken(object), conditionOf(object, awaitingApproval)];
  if (!token || !request) throw new Error(`${describe(object)} is not waiting for approval`);
  if (options.token && options.token !== token) throw new Error(`another revision is waiting now: ${request.message}`);

  const { message } = (request.reason === "PruneLimitExceeded" && conditionOf(object, "Ready")) || request;
  await client.patch(refOf(object), "merge", { metadata: { annotations: { [approvedAnnotation]: token } } });
  say(`✔ approved ${message.replace(/ waits for .*?\(token \w+\)/, "")}`);

  const signal = deadline(options.timeout);
  const moved = (live: KubeObject | undefined): KubeObject | undefined =>
    live && requestedToken(live) !== token ? live : undefined;
  const after = await waitFor(client, refOf(object), moved, { signal }).catch((error: unknown) => {
    throw signal.aborted ? new Error(`timed out waiting for ${describe(object)} (is Kedge running?)`) : error;
  });
  const gate = conditionOf(after, awaitingWindow) ?? conditionOf(after, awaitingApproval);
  if (gate) say(`◎ ${gate.message}`);
  else await awaitOutcome(client, after, signal);
}
