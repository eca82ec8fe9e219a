import type { Command } from "commander";
import type { Alert } from "../../api/alert.ts";
import type { FluxEvent } from "../../api/event.ts";
import { fluxRef } from "../../api/kinds.ts";
import { describe, refOf, timestamp } from "../../api/object.ts";
import type { Provider } from "../../api/provider.ts";
import { readSecret } from "../../kube/secrets.ts";
import { composeNotice } from "../../notify/compose.ts";
import { mergeMetadata } from "../../notify/metadata.ts";
import { audienceOf, isFor } from "../../notify/provider-types.ts";
import { addClusterFlags, type ClusterFlags, connect } from "../cluster.ts";
import { oneOf } from "../flag-values.ts";
import { getExisting } from "../objects/find.ts";
import { say } from "../terminal.ts";

interface Options extends ClusterFlags {
  severity: "info" | "error";
  message: string;
  commit?: string;
  changeRequest?: string;
}

const examples = `
The message is sent from this machine, with the Provider's Secrets read by your kubeconfig's user.

Examples:
  kedge alert test on-call
  kedge alert test commit-status --commit "$(git rev-parse HEAD)"`;

export function define(command: Command): void {
  addClusterFlags(command.description("Work with Alerts").command("test <name>"))
    .description("Send a test message through an Alert's Provider, and print the service's answer")
    .addOption(oneOf("--severity <level>", "the event's severity", ["info", "error"]).default("info"))
    .option("--message <text>", "what to say", "This is a test of a Kedge alert.")
    .option("--commit <sha>", "the commit to mark, for a Provider of commit statuses")
    .option("--change-request <number>", "the pull request to comment on, for a Provider of comments")
    .addHelpText("after", examples)
    .action(test);
}

async function test(name: string, options: Options): Promise<void> {
  const { namespace } = options;
  const client = connect(options);
  const alert = (await getExisting(client, fluxRef("Alert", namespace, name))) as Alert;
  const wanted = fluxRef("Provider", namespace, alert.spec.providerRef.name);
  const provider = await client.get<Provider>(wanted);
  if (!provider) throw new Error(`${describe(alert)} refers to ${describe(wanted)}, which does not exist`);
  for (const object of [alert, provider].filter(({ spec }) => spec.suspend)) {
    say(`${describe(object)} is suspended: real events are not sent.`);
  }

  const event = testEvent(alert, options);
  const { type } = provider.spec;
  if (!isFor(type, event)) {
    throw new Error(
      `a ${type} Provider needs ${audienceOf(type) === "status" ? "--commit SHA" : "--change-request NUMBER"}`,
    );
  }
  const { deliver } = await import("../../notify/deliver.ts");
  const notice = await composeNotice(event, alert, provider);
  const answer = await deliver(notice, provider, (secret) => readSecret(client, namespace, secret));
  process.stdout.write(`${describe(provider)}: ${answer}\n`);
}

function testEvent(alert: Alert, { severity, message, commit, changeRequest }: Options): FluxEvent {
  const event: FluxEvent = {
    involvedObject: { ...refOf(alert), uid: alert.metadata.uid },
    severity,
    timestamp: timestamp(),
    message,
    reason: "Test",
    reportingController: "kedge",
  };
  const { metadata } = mergeMetadata(event, alert);
  if (commit) metadata.commit = commit;
  if (changeRequest) metadata.change_request = changeRequest;
  return { ...event, metadata };
}
