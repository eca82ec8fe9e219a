import type { Command } from "commander";
import { freePorts } from "../../runtime/settings.ts";
import { addControllerFlags } from "../run/controller-flags.ts";
import type { UpFlags } from "../up/up.ts";

export function define(command: Command): void {
  command
    .description("Start the sandbox and the controllers, and keep a repository in sync")
    .argument("[source]", "a local folder, followed as you edit it, or the URL of a Git repository", ".")
    .option("--path <path>", "the folder in the source to deploy", "./")
    .option("--branch <name>", "the branch of a URL (default: the repository's own)")
    .option("--once", "exit when all is Ready, or with the cause")
    .option("--timeout <duration>", "how long --once waits", "5m")
    .option("--dir <folder>", "the sandbox's folder")
    .option("--kubeconfig <file>", "use this cluster instead of the sandbox")
    .option("--context <name>", "use this kubeconfig context instead of the sandbox")
    .option("--verbose", "print the controllers' log")
    .addHelpText(
      "after",
      `
Examples:
  kedge up                                       this folder, on the sandbox
  kedge up ../fleet --path clusters/staging --once
  kedge up --context kind-dev                    on a cluster that you already have`,
    );
  const settings = addControllerFlags(command, freePorts);
  command.action(async (source: string, flags: UpFlags) => {
    const { up } = await import("../up/up.ts");
    await up(source, flags, settings());
  });
}
