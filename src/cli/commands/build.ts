import type { Command } from "commander";
import { manifestsOf, print, reportProblems } from "../preview/output.ts";
import { ownerCommands, renderOne, type SingleFlags } from "../preview/single.ts";

export function define(command: Command): void {
  command.description("Print the objects of one Kustomization or HelmRelease");
  for (const [kind, subcommand] of ownerCommands(command, "Print the objects of")) {
    subcommand
      .option("--dry-run", "ask no cluster; placeholders stand for what it would supply")
      .option("--show-secrets", "print the values of Secrets, and what is made from them")
      .action(async (name: string, flags: SingleFlags) => {
        const { units } = await renderOne(kind, name, flags);
        for (const unit of units.values()) print(manifestsOf(unit, flags.showSecrets));
        reportProblems(units);
      });
  }
}
