import { Stall, Unsupported } from "../../api/errors.ts";
import type { HelmRepository } from "../../api/helm-repository.ts";
import { parseDuration } from "../../gocompat/duration.ts";
import { tlsFromSecret } from "../../network/connection.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import type { RepositoryAccess } from "../../sources/helm/repository.ts";
import { displayUrl } from "../../sources/http.ts";
import { basicLoginFromSecret, dockerConfigIn, loginFromDockerConfig } from "../../sources/oci/docker-config.ts";
import type { Reference } from "../../sources/oci/reference.ts";
import { connectionOf, fromSecret } from "../source/secrets.ts";

/** Why no chart can come from this repository until its spec changes, if that is so. */
export function faultOf({ spec }: HelmRepository): Stall | undefined {
  if (spec.provider && spec.provider !== "generic") {
    return new Unsupported("spec.provider", `cloud workload identity (${spec.provider})`);
  }
  if (spec.accessFrom) return new Unsupported("spec.accessFrom", "access control by namespace labels");
  const scheme = URL.parse(spec.url)?.protocol;
  if (spec.type === "oci" ? scheme === "oci:" : scheme === "http:" || scheme === "https:") return undefined;
  const advice = spec.type === "oci" ? "type 'oci' needs an oci:// URL" : "use http(s)://, or oci:// with type 'oci'";
  return new Stall("URLInvalid", `invalid Helm repository URL '${displayUrl(spec.url)}': ${advice}`);
}

/** `chart` is given for a registry, where a pull Secret may hold another login for each repository. */
export async function accessTo(ctx: Runtime, repository: HelmRepository, chart?: Reference): Promise<RepositoryAccess> {
  const { spec, metadata } = repository;
  const namespace = metadata.namespace ?? "";
  const { tls } = await connectionOf(ctx, namespace, spec);
  const secret = await fromSecret(ctx, namespace, spec.secretRef, (data) => {
    // Before certSecretRef existed, this Secret held the certificates too.
    const olderTls = spec.certSecretRef ? undefined : tlsFromSecret(data);
    const config = dockerConfigIn(data);
    if (chart && config) return { login: loginFromDockerConfig(config, chart), tls: olderTls };
    const login = basicLoginFromSecret(data);
    if (!login && !tlsFromSecret(data)) throw new Error("it has no 'username' and 'password'");
    return { login, tls: olderTls };
  });
  return {
    url: spec.url,
    login: secret?.login,
    tls: tls ?? secret?.tls,
    insecure: spec.insecure,
    passCredentials: spec.passCredentials,
    timeout: parseDuration(spec.timeout ?? "60s"),
  };
}
