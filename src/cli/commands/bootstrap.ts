import { type Command, Option } from "commander";
import { dig, type KubeObject } from "../../api/object.ts";
import { bootstrap, checkBootstrap, syncPath } from "../../install/bootstrap.ts";
import type { SyncOptions } from "../../install/bootstrap-files.ts";
import { type GitLogin, gitSecretEntries, isSsh } from "../../install/git-login.ts";
import { awaitRunning } from "../../install/install.ts";
import { hasEntries, type SecretEntries, secretOf } from "../../install/secret.ts";
import type { KubeClient } from "../../kube/client.ts";
import { type GitRemote, parseRemoteUrl, remoteFromSecret, withoutScpSyntax } from "../../sources/git/remote.ts";
import { type ClusterFlags, connect } from "../cluster.ts";
import { offerDeployKey } from "../deploy-key.ts";
import { fileText, milliseconds } from "../flag-values.ts";
import { addGitLoginFlags, addInstallFlags, requireImage } from "../install-flags.ts";
import { awaitOutcome, deadline, requestReconcile } from "../objects/outcome.ts";
import { checkRunArguments } from "../run/arguments.ts";
import { say } from "../terminal.ts";

interface Options extends ClusterFlags, SyncOptions, GitLogin {
  withBearerToken?: boolean;
  allowInsecureHttp?: boolean;
  authorName: string;
  authorEmail: string;
  commitMessageAppendix?: string;
  silent?: boolean;
  wait: boolean;
  timeout: number;
}

const examples = `
Run it again to upgrade. The password can also come from $GIT_PASSWORD.

Examples:
  kedge bootstrap git --url ssh://git@git.example.com/team/fleet --path clusters/prod --image registry.example.com/kedge:0.1.0
  GIT_PASSWORD=TOKEN kedge bootstrap git --url https://git.example.com/team/fleet --image registry.example.com/kedge:0.1.0`;

export function define(command: Command): void {
  const description = "Install Kedge from a Git repository, from which it then manages itself";
  const git = command.description(description).addHelpText("after", examples).command("git").description(description);
  addInstallFlags(addGitLoginFlags(git))
    .option("--branch <name>", "the branch to commit to and follow", "main")
    .option("--path <folder>", "the folder that this cluster follows", ".")
    .addOption(
      new Option("--interval <duration>", "how often to look for commits")
        .argParser(milliseconds)
        .default(60_000, "1m"),
    )
    .option("--recurse-submodules", "have the cluster fetch submodules too")
    .option("--secret-name <name>", "the Secret for the cluster's login (default: the namespace's name)")
    .option("--ca-file <file>", "a certificate authority to trust", fileText)
    .option("--with-bearer-token", "send the password as a bearer token")
    .addOption(new Option("--token-auth", "implied by an HTTP(S) URL").hideHelp())
    .option("--allow-insecure-http", "allow credentials over plain HTTP")
    .option("--author-name <name>", "the commit's author", "Kedge")
    .option("--author-email <address>", "the author's address", "kedge@localhost")
    .option("--commit-message-appendix <text>", "text for the end of the commit's message, such as [ci skip]")
    .option("-s, --silent", "do not wait to be told that a new deploy key has access")
    .addHelpText("after", examples)
    .action((options: Options) =>
      run({ ...options, url: withoutScpSyntax(options.url), path: syncPath(options.path) }),
    );
}

function loginOf(options: Options): GitLogin {
  const { url, withBearerToken, allowInsecureHttp } = options;
  const password = options.password ?? (isSsh(url) && !options.privateKeyFile ? undefined : process.env.GIT_PASSWORD);
  const { protocol, username, password: inUrl } = parseRemoteUrl(url);
  if (inUrl || (username && !isSsh(url)))
    throw new Error("--url would be committed: pass its credentials as --username and --password");
  if (protocol === "http:" && password && !allowInsecureHttp) {
    throw new Error("the password would travel unencrypted: use https://, or pass --allow-insecure-http");
  }
  if (isSsh(url) || !password) return { ...options, password };
  if (withBearerToken) return { ...options, username: undefined, password: undefined, bearerToken: password };
  return { ...options, username: options.username ?? "git", password };
}

/** A new deploy key may only read, so the push then goes by the user's own agent or credential helper. */
function pushRemoteOf(login: GitLogin, entries: SecretEntries): GitRemote {
  if (isSsh(login.url) && !login.privateKeyFile) return { url: login.url, ambient: true };
  const secret = new Map(
    Object.entries(entries).flatMap(([key, value]) => (value ? [[key, Buffer.from(value)] as const] : [])),
  );
  return {
    ...remoteFromSecret(login.url, secret),
    ambient: !login.privateKeyFile && !login.password && !login.bearerToken,
  };
}

async function run(options: Options): Promise<void> {
  requireImage(options);
  const login = loginOf(options);
  const client = connect(options);
  await checkBootstrap(client, options);

  const metadata = { namespace: options.namespace, name: options.secretName ?? options.namespace };
  const existing = await client.get({ apiVersion: "v1", kind: "Secret", ...metadata });
  const isKept = existing && !(login.privateKeyFile || login.password || login.bearerToken);
  const entries = isKept
    ? { "ca.crt": login.caFile, known_hosts: login.knownHostsFile }
    : await gitSecretEntries(login);
  await offerDeployKey(entries, options);
  // A login that is kept still takes a new authority or host key: the server writes `stringData` over `data`.
  const kept = isKept && { type: existing.type, data: existing.data };
  const secret = hasEntries(entries) ? { ...secretOf(metadata, entries), ...kept } : undefined;

  const { commit, applied } = await bootstrap(
    client,
    {
      ...options,
      secret,
      secretName: secret || existing ? metadata.name : undefined,
      remote: pushRemoteOf(login, entries),
      message: [`Run Kedge from ${options.image}`, options.commitMessageAppendix].filter(Boolean).join("\n\n"),
      check: checkRunArguments,
      signal: deadline(options.timeout),
    },
    say,
  );
  if (options.wait) await awaitSync(client, applied, commit, options);
}

async function awaitSync(client: KubeClient, applied: KubeObject[], commit: string, options: Options): Promise<void> {
  say("◎ waiting for the Deployment");
  await awaitRunning(
    client,
    applied.filter(({ kind }) => kind === "Deployment"),
    options.timeout,
  );
  const signal = deadline(options.timeout);
  for (const kind of ["GitRepository", "Kustomization"]) {
    const object = applied.find((each) => each.kind === kind && each.metadata.name === options.namespace);
    if (object && !dig(object, "spec", "suspend"))
      await awaitOutcome(client, object, signal, await requestReconcile(client, object));
  }
  say(`✔ Kedge manages itself from ${options.branch}, as of ${commit}`);
}
