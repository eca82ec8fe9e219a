// Each fault makes changes, breaks something while Kedge carries them out, and mends it. The caller judges the end.
import { setTimeout as sleep } from "node:timers/promises";
import { conditionOf } from "../../src/api/object.ts";
import { refuse } from "../support/api-proxy.ts";
import { eventually, flux } from "../support/harness.ts";
import { anchor, namespace } from "./fleet.ts";

/** The fewest writes that each change takes. */
const writesOf = { apply: 10, prune: 6, install: 10, upgrade: 8, uninstall: 8, rollback: 20 };
const isWork = ({ writes, path }) => writes && !/\/(events|leases)(\/|$)/.test(path);

async function changeAll({ fleet }, random) {
  for (const change of ["install", "uninstall", "upgrade", "apply", "prune"]) await fleet[change](random);
}

/** Half of the time, the declared state moves on while Kedge is still struggling with the last one. */
async function maybeChangeAgain(stage, random) {
  if (random.chance(0.5)) await changeAll(stage, random);
}

/** Runs `change`, and `strike` at one of the writes that follow: before it reaches the API server, or before its reply returns. */
async function atRandomWrite({ proxy, fleet, judge }, random, among, change, strike) {
  let left = 1 + random.below(among);
  const hook = random.chance(0.5) ? "before" : "after";
  let struck = null;
  proxy[hook] = (call) => {
    if (isWork(call) && --left === 0) struck = Promise.allSettled([strike()]);
    return false;
  };
  await change();
  // Changes can cancel out, as when a release is installed and uninstalled at once, and then take fewer writes.
  await eventually(() => struck !== null || fleet.check(judge.saw));
  proxy[hook] = undefined;
  struck ??= Promise.allSettled([strike()]);
  const [{ reason }] = await struck;
  if (reason) throw reason;
}

const amidChanges = (stage, random, strike) => atRandomWrite(stage, random, 25, () => changeAll(stage, random), strike);
const editByHand = ({ cluster }) => cluster.patch(anchor, { data: { version: "edited" } });

const killDuring = (change) => async (stage, random) => {
  const { fleet, kedge } = stage;
  const preparation = { prune: "apply", uninstall: "install" }[change];
  if (preparation) await fleet[preparation](random).then(stage.converged);
  await atRandomWrite(
    stage,
    random,
    writesOf[change],
    () => fleet[change](random),
    () => kedge.current.stop("SIGKILL"),
  );
  await maybeChangeAgain(stage, random);
  await kedge.replace();
};

/** Kills Kedge amid a change to a release, and gives the release once the next process has finished or given up. */
async function killAmidRelease(stage, random, among, change) {
  const { cluster, kedge } = stage;
  let release = null;
  await atRandomWrite(
    stage,
    random,
    among,
    async () => (release = await change()),
    () => kedge.current.stop("SIGKILL"),
  );
  await kedge.replace();
  const { generation } = release.metadata;
  const holds = (condition) => condition?.status === "True" && condition.observedGeneration === generation;
  return cluster.until(release, (live) => ["Ready", "Stalled"].some((type) => holds(conditionOf(live, type))));
}

/** Without a strategy, a release that counts the interruption as a failure waits for a person to reset it. */
async function killUnderDefaultRemediation(stage, random) {
  for (const change of ["install", "upgrade"]) {
    const release = await killAmidRelease(stage, random, writesOf[change], () => stage.fleet[change](random, {}));
    if (conditionOf(release, "Stalled")) await stage.cluster.reconcile(release, ["reconcile.fluxcd.io/resetAt"]);
    await stage.converged();
  }
}

async function killDuringRollback(stage, random) {
  const { fleet, judge } = stage;
  await fleet.install(random).then(stage.converged);
  await killAmidRelease(stage, random, writesOf.rollback, () => fleet.breakRelease());
  await fleet.checkObjects(judge.saw);
  await fleet.mendRelease();
}

/** The change is made first, since no one can make it while the control plane is down. */
const restartOf = (component) => async (stage, random) => {
  const { kedge, sandbox } = stage;
  const change = async () => {
    kedge.current.signal("SIGSTOP");
    await changeAll(stage, random).finally(() => kedge.current.signal("SIGCONT"));
  };
  await atRandomWrite(stage, random, 25, change, () => sandbox.restartComponent(component, { kill: true }));
  await eventually(() => editByHand(stage));
};

/** A third of the next requests fail. A 500 may also come after the request has had its effect. */
const repliesOf = (code) => async (stage, random) => {
  const { proxy } = stage;
  const dice = Array.from({ length: 120 }, () => random.chance(1 / 3));
  const failing = (headers) => (_, response) => dice.pop() && refuse(response, code, headers);
  proxy.before = failing(code === 429 ? { "retry-after": "1" } : {});
  if (code === 500) proxy.after = failing({});
  await changeAll(stage, random);
  await eventually(() => dice.length < 70);
  await maybeChangeAgain(stage, random);
};

const repo = flux("GitRepository", namespace, "repo");
const lease = ["lease-duration=6s", "renew-deadline=5s", "retry-period=250ms"].map(
  (flag) => `--leader-election-${flag}`,
);

export const faults = {
  "kill -9 during apply": killDuring("apply"),
  "kill -9 during prune": killDuring("prune"),
  "kill -9 during install": killDuring("install"),
  "kill -9 during upgrade": killDuring("upgrade"),
  "kill -9 during uninstall": killDuring("uninstall"),
  "kill -9 under default remediation": killUnderDefaultRemediation,
  "kill -9 during a failed upgrade or its rollback": killDuringRollback,
  "429 replies": repliesOf(429),
  "500 replies": repliesOf(500),

  async "cut connections"(stage, random) {
    await amidChanges(stage, random, stage.proxy.cut);
    await editByHand(stage);
    await maybeChangeAgain(stage, random);
    stage.proxy.cut();
  },

  async "silent watches"(stage, random) {
    let resume = null;
    await amidChanges(stage, random, () => (resume = stage.proxy.stallWatches()));
    await editByHand(stage);
    await maybeChangeAgain(stage, random);
    await sleep(500 + random.below(1000));
    resume();
    if (random.chance(0.5)) stage.proxy.cut();
  },

  async "silent connections"(stage, random) {
    await amidChanges(stage, random, stage.proxy.blackHole);
    await editByHand(stage);
    await maybeChangeAgain(stage, random);
  },

  async "Git server hangs"(stage, random) {
    const hangsOn = random.chance(0.5) ? "GET" : "POST";
    stage.git.intercept = ({ method }) => method === hangsOn;
    await changeAll(stage, random);
    await stage.cluster.failed(repo);
    stage.git.intercept = undefined;
  },

  async "storage wiped"(stage, random) {
    await amidChanges(stage, random, stage.storage.wipe);
    stage.storage.wipe();
    await stage.fleet.upgrade(random);
  },

  async "storage full"(stage, random) {
    const makeRoom = await stage.storage.fill(stage.kedge.current.pid);
    await changeAll(stage, random);
    // Kedge may make room by itself.
    await Promise.any([stage.cluster.failed(repo), stage.cluster.ready(repo, hasFetched(stage.fleet.repository.head))]);
    makeRoom();
  },

  async "leader dies"(stage, random) {
    const { kedge } = stage;
    const flags = ["--enable-leader-election", ...lease];
    await kedge.replace(flags);
    const standby = kedge.launch(flags);
    await standby.logged('"server":"metrics"');
    await amidChanges(stage, random, () => kedge.current.stop("SIGKILL"));
    kedge.current = standby;
    await maybeChangeAgain(stage, random);
    // The other faults would cost a leader its lease, so they are dealt to a process that has none.
    return async () => {
      await standby.stop();
      await kedge.replace();
    };
  },

  "etcd restarts": restartOf("etcd"),
  "API server restarts": restartOf("kube-apiserver"),
};

function hasFetched(commit) {
  return ({ status }) => status.artifact.revision.endsWith(commit);
}
