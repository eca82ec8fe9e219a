import { Failure, messageOf, Stall } from "../../api/errors.ts";
import { readSecret } from "../../kube/secrets.ts";
import { type Connection, proxyFromSecret, requiredTlsFromSecret } from "../../network/connection.ts";
import type { Runtime } from "../../runtime/runtime.ts";

type SecretRef = { name: string } | undefined;

/** Reads a Secret of the source's own namespace through `interpret`, whose errors then name the Secret. */
export async function fromSecret<T>(
  ctx: Runtime,
  namespace: string,
  ref: SecretRef,
  interpret: (data: Map<string, Buffer>) => T | Promise<T>,
  reason = "AuthenticationFailed",
): Promise<T | undefined> {
  if (!ref) return undefined;
  const data = await readSecret(ctx.client, namespace, ref.name).catch((error) => {
    throw new Failure(reason, `failed to get secret '${namespace}/${ref.name}': ${messageOf(error)}`, { cause: error });
  });
  try {
    return await interpret(data);
  } catch (error) {
    if (error instanceof Stall) throw error;
    const message = `secret '${namespace}/${ref.name}': ${messageOf(error)}`;
    throw new Failure(error instanceof Failure ? error.reason : reason, message, { cause: error });
  }
}

/** The TLS and proxy settings that a source's `certSecretRef` and `proxySecretRef` name. */
export async function connectionOf(
  ctx: Runtime,
  namespace: string,
  { certSecretRef, proxySecretRef }: { certSecretRef?: SecretRef; proxySecretRef?: SecretRef },
): Promise<Connection> {
  const tls = await fromSecret(ctx, namespace, certSecretRef, requiredTlsFromSecret);
  return { tls, proxy: await fromSecret(ctx, namespace, proxySecretRef, proxyFromSecret) };
}
