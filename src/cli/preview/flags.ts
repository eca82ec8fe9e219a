import { type Command, InvalidArgumentError } from "commander";
import { messageOf } from "../../api/errors.ts";
import { ExitError } from "../exit.ts";
import { commaList } from "../flag-values.ts";

function mapping(value: string, earlier = new Map<string, string>()): Map<string, string> {
  const [, key, folder] =
    /^((?:\w+Repository|Bucket|HelmChart|ExternalArtifact)\/[^/=]+\/[^/=]+)=(.+)$/s.exec(value) ?? [];
  if (!key || !folder)
    throw new InvalidArgumentError("write Kind/namespace/name=DIR, as in HelmRepository/apps/podinfo=./charts");
  return earlier.set(key, folder);
}

export function addSourceFlags(command: Command): Command {
  return command
    .option("--source <Kind/namespace/name=DIR>", "take a source from a folder (repeatable)", mapping)
    .option("--offline", "fetch nothing; use only folders and the cache")
    .option("--cache-dir <dir>", "where fetched sources are kept (default: ~/.cache/kedge/sources)")
    .option("--kube-version <version>", "the Kubernetes version that charts see")
    .option(
      "--api-versions <list>",
      "API versions that charts see beyond the built-in ones and the repository's CRDs",
      commaList,
    );
}

export function addWalkFlags(command: Command): Command {
  command
    .argument("[dir]", "the top of the repository", ".")
    .option("--path <path>", "the folder that the cluster syncs", ".");
  return addSourceFlags(command);
}

/** For commands that exit 1 when there are changes: any failure, a wrong flag included, exits 2. */
export function comparingAction<A extends unknown[]>(command: Command, action: (...args: A) => Promise<void>): void {
  command.exitOverride(({ exitCode }) => process.exit(exitCode && 2));
  command.action((...args) =>
    action(...(args as A)).catch((error: unknown) => {
      throw new ExitError(messageOf(error), 2);
    }),
  );
}
