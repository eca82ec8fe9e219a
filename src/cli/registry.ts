import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { type Command, Option } from "commander";
import { messageOf } from "../api/errors.ts";
import { dig } from "../api/object.ts";
import { jsonIn } from "../network/json.ts";
import { lenientText } from "../sources/lenient-text.ts";
import { loginFromDockerConfig, parseDockerConfig, type RegistryLogin } from "../sources/oci/docker-config.ts";
import type { Reference } from "../sources/oci/reference.ts";
import type { RegistryAccess } from "../sources/oci/transport.ts";
import { timeoutOption } from "./flag-values.ts";

export interface RegistryFlags {
  creds?: string;
  provider: string;
  insecureRegistry?: boolean;
  timeout: number;
}

export function addRegistryFlags(command: Command): Command {
  const provider = new Option("--provider <name>", "how to log in; only generic is supported");
  return command
    .option("--creds <user:password>", "the login, or a token alone (default: what `docker login` stored)")
    .addOption(provider.choices(["generic", "aws", "azure", "gcp"]).default("generic"))
    .option("--insecure-registry", "allow plain HTTP")
    .addOption(timeoutOption("how long a request may take"));
}

export async function registryAccess(flags: RegistryFlags, reference: Reference): Promise<RegistryAccess> {
  if (flags.provider !== "generic") {
    throw new Error(`--provider ${flags.provider}: cloud login is not supported; use --creds or \`docker login\``);
  }
  const login = flags.creds ? loginFromFlag(flags.creds) : await dockerLogin(reference);
  return { login, insecure: flags.insecureRegistry, timeout: flags.timeout };
}

function loginFromFlag(creds: string): RegistryLogin {
  const [, username, password] = /^([^:]*):(.*)$/s.exec(creds) ?? [];
  return username === undefined ? { registryToken: creds } : { username, password };
}

/** What `docker login` stored for a registry: in a credential helper, or in the config file itself. */
export async function dockerLogin(reference: Reference): Promise<RegistryLogin | undefined> {
  const file = join(process.env.DOCKER_CONFIG || join(homedir(), ".docker"), "config.json");
  const text = await readFile(file).then(lenientText, () => "");
  if (!text.trim()) return undefined;
  try {
    const config = parseDockerConfig(text);
    const server = reference.host === "registry-1.docker.io" ? "https://index.docker.io/v1/" : reference.host;
    const helper = dig(config, "credHelpers", server) ?? config.credsStore;
    const helped = typeof helper === "string" && helper ? await askHelper(helper, server) : undefined;
    return helped ?? loginFromDockerConfig(text, reference);
  } catch (error) {
    throw new Error(`${file}: ${messageOf(error)}`);
  }
}

async function askHelper(helper: string, server: string): Promise<RegistryLogin | undefined> {
  const running = promisify(execFile)(`docker-credential-${helper}`, ["get"], { encoding: "buffer" });
  running.child.stdin?.on("error", () => {}).end(server);
  // A helper also fails when it merely has no login for this server.
  const answer = await running.then(({ stdout }) => jsonIn(stdout)).catch(() => undefined);
  const [username, secret] = [dig(answer, "Username"), dig(answer, "Secret")];
  if (typeof username !== "string" || typeof secret !== "string") return undefined;
  return username === "<token>" ? { identityToken: secret } : { username, password: secret };
}
