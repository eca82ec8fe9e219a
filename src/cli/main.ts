import { commandNames } from "./command-names.ts";
import { type CommandModule, runProgram } from "./program.ts";

// Flux's users write `flux -n apps get hr`, but here these flags belong to the commands.
const args = process.argv.slice(2);
const leading: string[] = [];
while (/^(-n|--(namespace|kubeconfig|context|timeout))(=|$)/.test(args[0] ?? "")) {
  leading.push(...args.splice(0, args[0]?.includes("=") ? 1 : 2));
}

// Start-up time matters, so a run loads its own command alone. Help and completion need them all.
const asked = commandNames.find((name) => name === args[0] && name !== "completion");
const commands: [string, CommandModule][] = [];
for (const name of asked ? [asked] : commandNames) commands.push([name, await import(`./commands/${name}.ts`)]);

await runProgram(commands, [...args, ...leading]);
