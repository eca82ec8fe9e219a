import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { report } from "./exit.ts";

/** What each file in commands/ exports: it adds its description, flags, subcommands and action. */
export interface CommandModule {
  define(command: Command): void;
}

export async function runProgram(commands: [name: string, module: CommandModule][], args: string[]): Promise<void> {
  const program = new Command("kedge")
    .description("Keeps Kubernetes clusters in the state that Git describes, on Flux's API.")
    .version(manifest.version)
    .enablePositionalOptions();
  for (const [name, module] of commands) module.define(program.command(name));

  // `kedge render | head` closes the pipe early, which is no error.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
    process.exit(process.exitCode ?? 0);
  });

  await program.parseAsync(args, { from: "user" }).catch(report);
}
