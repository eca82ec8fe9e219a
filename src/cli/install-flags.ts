import type { Command } from "commander";
import { addClusterFlags } from "./cluster.ts";
import { commaList, fileText, oneOf, repeated, timeoutOption, truth } from "./flag-values.ts";

/** The flags that `install` and `bootstrap` share. */
export function addInstallFlags(command: Command): Command {
  return addClusterFlags(command)
    .option("--image <reference>", "the image that you built from Kedge's Dockerfile")
    .option("--image-pull-secret <name>", "a Secret in the namespace for pulling that image")
    .option(
      "--watch-all-namespaces [boolean]",
      "reconcile objects in every namespace, not only Kedge's own",
      truth,
      true,
    )
    .option("--network-policy [boolean]", "limit who can connect to Kedge", truth, true)
    .addOption(
      oneOf("--log-level <level>", "the least severe level to log", ["debug", "info", "error"]).default("info"),
    )
    .option("--cluster-domain <domain>", "the cluster's DNS domain", "cluster.local")
    .option("--toleration-keys <list>", "the keys of node taints to tolerate", commaList)
    .option("--run-arg <flag>", "one more flag for kedge run; can be repeated", repeated)
    .option("--force", "go on despite the checks that protect an existing installation")
    .option("--no-wait", "do not wait for it to be ready")
    .addOption(timeoutOption());
}

export function requireImage({ image }: { image?: string }): void {
  if (image) return;
  throw new Error(
    "--image is needed, since no image of Kedge is published. Build and push one from the checkout:\n" +
      "  docker build -t REGISTRY/kedge:TAG . && docker push REGISTRY/kedge:TAG",
  );
}

/** The flags of `GitLogin` that every command with a Git Secret has. */
export function addGitLoginFlags(command: Command): Command {
  return command
    .requiredOption("--url <url>", "the repository, as https://host/path or ssh://git@host/path")
    .option("-u, --username <name>", "the user to log in as")
    .option("-p, --password <text>", "the password or token; for SSH, the key's passphrase")
    .option("--private-key-file <file>", "an SSH key to use instead of a new one", fileText)
    .option("--known-hosts-file <file>", "the host's SSH keys; by default the host is asked for them", fileText)
    .addOption(
      oneOf("--ssh-key-algorithm <name>", "the type of a new key", ["ecdsa", "ed25519", "rsa"]).default("ecdsa"),
    )
    .addOption(
      oneOf("--ssh-ecdsa-curve <name>", "the curve of a new ECDSA key", ["p256", "p384", "p521"]).default("p384"),
    )
    .option("--ssh-rsa-bits <count>", "the size of a new RSA key", "3072");
}
