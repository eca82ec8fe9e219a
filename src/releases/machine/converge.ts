import { activePolicy, failureCount, type Ledger, type Verdict } from "./ledger.ts";
import { type Action, nextAction, type Occasion, type StallReason, type Step } from "./next-action.ts";
import { type Entry, enter, type Outcome, settled } from "./outcomes.ts";
import { releaseState, type Situation } from "./state.ts";

/** The effects of the state machine. */
export interface Performer {
  now(): number;
  perform(step: Step): Promise<Outcome>;
  /** Hears of each step's end. */
  note(entry: Entry): void;
}

export type Ending = { ledger: Ledger; ready: Verdict } & (
  | { is: "done" }
  | { is: "interrupted" }
  /** Without a time, the usual back-off applies. */
  | { is: "retry"; at?: number }
  | { is: "stalled"; reason: StallReason; message: string }
);

/** Takes steps until the release is as desired, or must wait. One call makes at most one install or upgrade. */
export async function converge(start: Situation, asked: Omit<Occasion, "now">, performer: Performer): Promise<Ending> {
  let situation = start;
  let hasReleased = false;
  for (;;) {
    const state = releaseState(situation);
    const occasion = hasReleased ? { isForced: false, isRequested: false } : asked;
    const action = nextAction(state, situation, { ...occasion, now: performer.now() });
    const { ledger } = situation;
    if (action.do === "nothing") return done(situation);
    if (action.do === "stall") return stalled(action.reason, ledger);
    if (action.do === "wait") return { is: "retry", at: action.until, ledger, ready: setbackOf(ledger) };
    if (isRelease(action) && hasReleased) return { is: "retry", ledger, ready: setbackOf(ledger) };
    hasReleased ||= isRelease(action);

    const isHistoryVoid = state.is === "absent" || state.is === "foreign";
    if (isHistoryVoid) situation = { ...situation, ledger: { ...ledger, history: [] } };
    const [step, outcome] = action.do === "report" ? recalled(action.step, situation) : await timed(action, performer);
    if (outcome.isInterrupted) return interrupted(outcome, situation);

    const entry = enter(step, outcome, situation);
    performer.note(entry);
    situation = { ...situation, ledger: entry.ledger };
    if (!madeProgress(step, outcome)) return retryLater(situation, entry.verdict, performer.now());
  }
}

export function isRelease(action: Action): boolean {
  return action.do === "install" || action.do === "upgrade";
}

async function timed(step: Step, performer: Performer): Promise<[Step, Outcome]> {
  const start = performer.now();
  const outcome = await performer.perform(step);
  return [step, { ...outcome, duration: performer.now() - start }];
}

function recalled(step: Step, { revisions: { latest: record } }: Situation): [Step, Outcome] {
  const error = record?.info.status === "deployed" ? undefined : (record?.info.description ?? "");
  return [step, { record, error }];
}

function interrupted({ record, error = "" }: Outcome, situation: Situation): Ending {
  const { ledger } = record ? enter({ do: "unlock" }, { record }, situation) : situation;
  return { is: "interrupted", ledger, ready: { ok: false, reason: "Interrupted", message: error } };
}

/** Whether the step left a new state. If not, going on would only repeat it. */
function madeProgress(step: Step, { record, error, testHooks }: Outcome): boolean {
  if (error === undefined) return true;
  if (step.do === "test") return testHooks !== undefined;
  return step.do === "uninstall" ? record?.info.status === "uninstalled" : record !== undefined;
}

function done(situation: Situation): Ending {
  const ledger = settled(situation);
  return { is: "done", ledger, ready: ledger.tested?.ok ? ledger.tested : (ledger.released as Verdict) };
}

function retryLater({ ledger, policy }: Situation, ready: Verdict, now: number): Ending {
  const active = activePolicy(ledger, policy);
  return { is: "retry", at: active.is === "retry" ? now + active.interval : undefined, ledger, ready };
}

function stalled(reason: StallReason, ledger: Ledger): Ending {
  const failure = failureOf(ledger);
  if (reason === "MissingRollbackTarget") {
    const message = "Failed to perform remediation: missing target release for rollback";
    return { is: "stalled", reason, message, ledger, ready: withNote(failure, message) };
  }
  const message = `Failed to ${ledger.lastAction} after ${failureCount(ledger)} attempt(s)`;
  const ready = ledger.remediated?.ok === false ? withNote(failure, ledger.remediated.message) : failure;
  return { is: "stalled", reason, message, ledger, ready };
}

function withNote(verdict: Verdict, note: string): Verdict {
  return { ...verdict, message: `${verdict.message}; ${note}` };
}

/** What went wrong, as opposed to what was done about it. */
function failureOf({ released, tested, lastAction, history }: Ledger): Verdict {
  const reason = lastAction === "install" ? "InstallFailed" : "UpgradeFailed";
  const unrecorded = { ok: false, reason, message: `Helm ${lastAction} failed at revision ${history[0]?.version}` };
  return [released, tested].find((verdict) => verdict?.ok === false) ?? unrecorded;
}

/** What Ready says between attempts. */
function setbackOf(ledger: Ledger): Verdict {
  return { ...(ledger.remediated ?? failureOf(ledger)), ok: false };
}
