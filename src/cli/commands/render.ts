import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { inert } from "../../preview/plan/format.ts";
import { Workshop } from "../../preview/print/workshop.ts";
import { workingTree } from "../../preview/sources/checkout.ts";
import { Walker, type WalkOptions } from "../../preview/walk/walk.ts";
import { addWalkFlags } from "../preview/flags.ts";
import { manifestsOf, print, reportProblems } from "../preview/output.ts";

export function define(command: Command): void {
  addWalkFlags(command.description("Print every object that a repository deploys, Helm included, with no cluster"))
    .option("--output-dir <dir>", "write one file for each owner into an empty folder")
    .option("--show-secrets", "print the values of unencrypted Secrets, and what is made from them")
    .addHelpText("after", "\nExample:\n  kedge render --path clusters/prod")
    .action(async (dir: string, flags: WalkOptions & { outputDir?: string }) => {
      const { outputDir } = flags;
      if (outputDir && existsSync(outputDir) && readdirSync(outputDir).length > 0) {
        throw new Error(`--output-dir ${outputDir} is not empty`);
      }
      const workerFile = join(dirname(fileURLToPath(import.meta.url)), "print-worker.cjs");
      const workshop = new Workshop({ workerFile, showSecrets: Boolean(flags.showSecrets) });
      const { units } = await workingTree(dir)
        .then((files) => new Walker({ ...flags, workshop }).walk(files))
        .finally(() => workshop.close());
      if (outputDir) mkdirSync(outputDir, { recursive: true });
      for (const unit of [...units.values()].filter(({ objects }) => objects.length > 0)) {
        const pieces = manifestsOf(unit, flags.showSecrets, `# Owner: ${inert(unit.name)}\n`);
        if (outputDir)
          writeFileSync(join(outputDir, `${unit.name.replace(/[^\w.-]/g, "_")}.yaml`), Buffer.concat(pieces), {
            flag: "a",
          });
        else print(pieces);
      }
      reportProblems(units);
    });
}
